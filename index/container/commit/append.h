/*
 * Appends a commit to an image in place, so that a crash at any moment leaves the old state or the
 * new one. The steps, each synced before the next:
 *
 *   1. the commit and one more byte, the mark
 *   2. the first slot, which is the moment of the change
 *   3. the second slot
 *   4. the rolling parity
 *
 * Then the mark is cut off. While a file is longer than its newest commit, a torn slot or a stale
 * rolling parity is therefore no damage, and the next writer puts it right.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_APPEND_H
#define GAMMAFS_CONTAINER_COMMIT_APPEND_H

#include "container/commit/stream.h"

/*
 * `commit` is sealed, and follows `base`. The caller holds the writers' lock. With `is_damaged`,
 * the file is repaired first. FLOW_STOP, with `data` untouched, if its file system cannot write in
 * place.
 */
enum flow commit_append(const struct commit *base, const struct commit *commit, bool is_damaged,
                        struct commit_target target, struct commit_data data, gammafs_error *error);

#endif
