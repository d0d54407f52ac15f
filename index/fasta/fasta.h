/*
 * The transform of FASTA files. The text holds such a file without the line breaks inside its
 * sequences, and with those sequences in upper case. The layout kept aside restores any range of
 * the file.
 *
 * The text follows the file's order, with one exception. Comment lines and the numbers of positions
 * would cut a sequence, so they stand at the end of the content's text, in file
 * order among themselves. Hits in text order are thus at most two runs in file order.
 */
#ifndef GAMMAFS_FASTA_FASTA_H
#define GAMMAFS_FASTA_FASTA_H

#include "content/transform.h"

/* A GFF3 file starts so, and may end in FASTA records. */
#define GFF_SIGNATURE "##gff-version"

struct transform *fasta_open(struct section_group sections, const struct text_index *index,
                             gammafs_error *error);

/* Starts with the first `kept` layouts of `base`, which is NULL or came from fasta_open(). */
struct transform_builder *fasta_builder_new(const struct transform *base, uint64_t kept,
                                            gammafs_error *error);

#endif
