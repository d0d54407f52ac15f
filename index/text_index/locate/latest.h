/* Finds one place of a pattern for a pack, which must make the same choice every time. */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_LATEST_H
#define GAMMAFS_TEXT_INDEX_LOCATE_LATEST_H

#include "text_index/text_index.h"

/*
 * An occurrence that starts before `end`, plus 1; or 0. It is the latest of the first that turn up,
 * since a later one is likelier to be of a recent version. `frames` is as in a locate_request.
 */
uint64_t locate_latest(struct text_index *index, gammafs_bytes pattern, uint64_t end,
                       const struct frame_set *frames, const struct job *job, gammafs_error *error);

#endif
