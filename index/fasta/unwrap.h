/* Splits a FASTA file into its text and its layout. */
#ifndef GAMMAFS_FASTA_UNWRAP_H
#define GAMMAFS_FASTA_UNWRAP_H

#include "fasta/draft.h"

/* Gives `sink` the text, and adds the rows of the layout to `draft`. */
bool fasta_unwrap(const uint8_t *bytes, uint64_t size, text_sink sink, void *context,
                  struct draft *draft, gammafs_error *error);

#endif
