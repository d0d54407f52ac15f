/*
 * Deltas for the spool: a file as ranges of a similar file, its base, and the bytes between them.
 * They last only as long as a pack, so they are made for speed and not for size. zstd with the base
 * as its dictionary took several times as long, which was more than the smaller spool saved.
 */
#ifndef GAMMAFS_COLLECTION_DELTA_H
#define GAMMAFS_COLLECTION_DELTA_H

#include "support/memory.h"

/* Starts zeroed. Files have less than 4 GiB. */
struct delta_encoder {
    struct buffer base;
    uint32_t *lines; /* a hash table of the starts of the base's lines */
    size_t line_capacity;
    uint64_t line_mask;
    struct buffer delta; /* the result of delta_encode() */
};

/* Keeps a copy of `base`. */
bool delta_set_base(struct delta_encoder *encoder, gammafs_bytes base, gammafs_error *error);
/* False, without an error, if the delta would have more than `limit` bytes. */
bool delta_encode(struct delta_encoder *encoder, gammafs_bytes file, size_t limit,
                  gammafs_error *error);
void delta_encoder_free(struct delta_encoder *encoder);

/* A delta is a series of these, each followed by its new bytes, which come before its copy. */
struct delta_step {
    uint32_t new_bytes;
    uint32_t source;
    uint32_t copied_bytes;
};

/* Reads the step at `*done`, and moves that to its new bytes. False if the step does not fit. */
bool delta_read_step(gammafs_bytes delta, uint64_t base_length, size_t *done,
                     struct delta_step *step);
/* How many of the base's first bytes the file needs for its own first `length` bytes. */
uint64_t delta_needed_base(gammafs_bytes delta, uint64_t base_length, uint64_t length);
/* Gives a range of the file. False if the delta does not fit the base, or lacks that range. */
bool delta_apply(gammafs_bytes base, gammafs_bytes delta, uint64_t offset, size_t length,
                 uint8_t *bytes);

#endif
