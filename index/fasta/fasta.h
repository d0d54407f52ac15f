/*
 * The transform of FASTA files. The text holds such a file without the line breaks inside its
 * sequences, and with those sequences in upper case. The file's layout is kept aside, and restores
 * any range of it.
 *
 * The text follows the file's order, with one exception. Comment lines and the numbers of positions
 * would cut a sequence, so they are moved to the end of the content's text, and keep their order
 * among themselves. Hits in text order thus form at most two runs in file order.
 */
#ifndef GAMMAFS_FASTA_FASTA_H
#define GAMMAFS_FASTA_FASTA_H

#include "content/transform.h"

/* The first bytes of a GFF3 file, which may end in FASTA records. */
#define GFF_SIGNATURE "##gff-version"

struct transform *fasta_open(struct section_group sections, const struct text_index *index,
                             gammafs_error *error);

/* Whether a file is FASTA, judged by its content alone. */
bool fasta_recognise(const uint8_t *bytes, uint64_t size);
/* Continues the layouts of `base`, which is NULL or came from fasta_open(). */
struct transform_builder *fasta_builder_new(const struct transform *base, gammafs_error *error);

#endif
