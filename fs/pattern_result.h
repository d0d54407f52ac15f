/* The results of a pattern: taken from the cache, or searched for on behalf of a request. */
#ifndef GAMMAFS_FS_PATTERN_RESULT_H
#define GAMMAFS_FS_PATTERN_RESULT_H

#include "filesystem.h"
#include "pattern_table.h"
#include "spill_buffer.h"

/* The kinds of result are the views of magic_path.h, and these arrays of gammafs_hit. */
enum {
    RESULT_HIT_LIST = MAGIC_VIEW_COUNT,
    RESULT_FILE_LIST /* the first of each matching file */
};

/* May take long, and gives EINTR when the caller leaves. */
int pattern_result_get(fuse_req_t request, const struct pattern *pattern, uint32_t kind,
                       const struct spill_buffer **result);
void pattern_result_release(struct filesystem *filesystem, const struct spill_buffer *result);
/* The length of a result, when that takes no search. */
bool pattern_result_peek(struct filesystem *filesystem, const struct pattern *pattern,
                         uint32_t kind, uint64_t *length);
/* Finishes a buffer that the library wrote to and ended with `error`, and gives the outcome. */
int pattern_result_finish(struct filesystem *filesystem, struct spill_buffer *output,
                          const gammafs_error *error);

#endif
