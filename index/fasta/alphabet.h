/* What the sequences of a FASTA file are made of. An image does not store it, so it is read. */
#ifndef GAMMAFS_FASTA_ALPHABET_H
#define GAMMAFS_FASTA_ALPHABET_H

#include "fasta/fasta.h"

/* Whether `byte` is a letter that some sequence of the image may hold, in either case. */
bool fasta_may_hold_letter(const struct fasta *fasta, uint8_t byte, gammafs_error *error);
/* False, without reading any text, where no sequence has a letter that only proteins have. */
bool fasta_may_hold_protein(const struct fasta *fasta, gammafs_error *error);

bool fasta_record_is_protein(const struct gammafs_image *image, const struct content *content,
                             uint64_t record, bool *is_protein, gammafs_error *error);
/* Whether the first and the last of several records are equally long, as in an alignment. */
bool fasta_looks_aligned(const struct gammafs_image *image, const struct content *content,
                         bool *aligned, gammafs_error *error);
/* Looks for an alignment gap in about `most_bytes` of the text, spread evenly over it. */
bool fasta_find_gap(const struct gammafs_image *image, const struct content *content,
                    uint64_t most_bytes, bool *found, gammafs_error *error);

#endif
