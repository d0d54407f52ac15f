/* The answers to a pattern: taken from the cache, or searched for on behalf of a request. */
#ifndef GAMMAFS_FS_ANSWER_H
#define GAMMAFS_FS_ANSWER_H

#include "filesystem.h"
#include "pattern_log.h"
#include "spool.h"

/* The kinds of answer are the views of magic_path.h, and this array of gammafs_hit. */
enum {
    ANSWER_HIT_LIST = MAGIC_VIEW_COUNT
};

/* May take long, and gives EINTR when the asker leaves. */
int answer_get(fuse_req_t request, const struct pattern *pattern, uint32_t kind,
               const struct spool **answer);
void answer_release(struct filesystem *filesystem, const struct spool *answer);
/* The length of an answer, when that takes no search. */
bool answer_peek(struct filesystem *filesystem, const struct pattern *pattern, uint32_t kind,
                 uint64_t *length);
/* Finishes a spool that the library wrote to and ended with `error`, and gives the outcome. */
int answer_finish(struct filesystem *filesystem, struct spool *output, const gammafs_error *error);

#endif
