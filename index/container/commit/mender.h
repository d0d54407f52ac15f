/*
 * Works out the right bytes of a damaged file from its parity, and writes nothing. It goes by the
 * commits alone, and knows no part or section, since their tables may be what is damaged.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_MENDER_H
#define GAMMAFS_CONTAINER_COMMIT_MENDER_H

#include "container/commit/newest.h"
#include "support/job.h"

struct mender;

/* `state` has a commit, and `job` outlives the mender. One thread at a time may use a mender. */
struct mender *mender_new(struct image_file file, const struct file_state *state,
                          const struct job *job, gammafs_error *error);
void mender_free(struct mender *mender);

/* The commits of the file, newest first. Any that has lost both its records is left out. */
const struct commit *mender_commits(const struct mender *mender, size_t *count);

/* Reads a block into `bytes`, which has room for a whole one, and mends it if it needs that. */
bool mender_read_block(struct mender *mender, const struct commit *commit, uint64_t block,
                       uint8_t *bytes, bool *is_right, gammafs_error *error);
/* Reads a range of one commit's data, mended as far as it can be. The caller checks the bytes. */
bool mender_read(struct mender *mender, uint8_t *bytes, size_t length, uint64_t offset,
                 gammafs_error *error);

#endif
