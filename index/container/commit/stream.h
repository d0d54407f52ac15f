/* Writes one commit in file order: its record, the data that it is given, and their parity. */
#ifndef GAMMAFS_CONTAINER_COMMIT_STREAM_H
#define GAMMAFS_CONTAINER_COMMIT_STREAM_H

#include "container/commit/rolling.h"
#include "support/spill.h"

struct commit_target {
    struct image_file file;
    const char *scratch_directory;
    const struct job *job;
};

/* `give` passes the `data_bytes` of a commit to `sink`, in order. It is called at most once. */
struct commit_data {
    bool (*give)(void *context, byte_sink sink, void *sink_context, gammafs_error *error);
    void *context;
};

/*
 * Writes a sealed commit, and does not sync. In a file with rolling parity, all that is written is
 * added to `sums`. If this commit holds that parity, `sums` starts with the commits before it.
 */
bool commit_write(const struct commit *commit, struct commit_target target, struct commit_data data,
                  struct rolling_sums *sums, gammafs_error *error);
/* Writes the header and the first commit of an empty file. */
bool commit_write_first(const struct commit *commit, struct commit_target target,
                        struct commit_data data, gammafs_error *error);

#endif
