/*
 * The rolling parity of a large image. A long run of damage can cover several small commits whole,
 * with their own parity. So the file has ROLLING_PARITY_BYTES more, which each append updates, such
 * that all bytes of its commits whose offsets are equal modulo that length have an exclusive-or of
 * zero. Where that sum is not zero, it is the error of the one damaged byte among them.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_ROLLING_H
#define GAMMAFS_CONTAINER_COMMIT_ROLLING_H

#include "container/commit/newest.h"
#include "support/job.h"

/* For each remainder, the exclusive-or of the bytes at the offsets that have it. */
struct rolling_sums {
    uint8_t bytes[ROLLING_PARITY_BYTES];
};

void rolling_add(struct rolling_sums *sums, uint64_t offset, const uint8_t *bytes, size_t length);
/* Adds all commits of a file. What cannot be read counts as zeros. */
bool rolling_add_file(struct rolling_sums *sums, struct image_file file,
                      const struct file_state *state, const struct job *job, gammafs_error *error);
bool rolling_is_zero(const struct rolling_sums *sums);
/* Changes `bytes` by the sums of their offsets. */
void rolling_apply(const struct rolling_sums *sums, uint64_t offset, uint8_t *bytes, size_t length);
/* Changes the rolling parity at `offset` of a file by `sums`, and writes only what they change. */
bool rolling_update(const struct rolling_sums *sums, struct image_file file, uint64_t offset,
                    gammafs_error *error);

#endif
