/* Splits a FASTA file into its text and its layout. */
#ifndef GAMMAFS_FASTA_UNWRAP_H
#define GAMMAFS_FASTA_UNWRAP_H

#include "fasta/layout_builder.h"

/* Gives `sink` the text, and adds the rows of the layout to `tables`. */
bool fasta_unwrap(const uint8_t *bytes, uint64_t size, text_sink sink, void *context,
                  struct layout_builder *tables, gammafs_error *error);

#endif
