/*
 * Tells from samples what a file's sequences are made of, which an image does not store.
 * The callers of these functions check `error`.
 */
#ifndef GAMMAFS_DNA_ALPHABET_H
#define GAMMAFS_DNA_ALPHABET_H

#include "content/transform.h"

/* Whether `byte` is a letter that some sequence of the image may hold, in either case. */
bool sequences_may_hold_letter(const struct transform *transform, uint8_t byte,
                               gammafs_error *error);
/* False, without reading any text, where no sequence has a letter that only proteins have. */
bool sequences_may_hold_protein(const struct transform *transform, gammafs_error *error);

bool record_is_protein(const struct content *content, uint64_t record, gammafs_error *error);
/* Whether the first and the last of several records are equally long, as in an alignment. */
bool records_look_aligned(const struct content *content, gammafs_error *error);
/* Looks for an alignment gap in about `most_bytes` of the text, spread evenly over it. */
bool records_find_gap(const struct content *content, uint64_t most_bytes, gammafs_error *error);

#endif
