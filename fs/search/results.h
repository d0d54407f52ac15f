/* The results that requests need: taken from the cache, or computed while the caller waits. */
#ifndef GAMMAFS_FS_SEARCH_RESULTS_H
#define GAMMAFS_FS_SEARCH_RESULTS_H

#include "filesystem.h"
#include "search/pattern_table.h"
#include "search/result_cache.h"
#include "search/view_size.h"

/* The number of listings that can overflow at the same moment. Any small prime will do. */
enum {
    OVERFLOWED_LISTERS = 61
};

/*
 * Once a mount has served several searches, a thread decodes the image's tables ahead of the next
 * ones. A selective search otherwise spends most of its time on chunks that nothing has read yet.
 */
struct preloader {
    _Atomic uint64_t searches;
    atomic_bool started;
    atomic_bool stopping;
    pthread_t thread;
};

/* What the searches of one mount share. */
struct search_state {
    struct pattern_table *patterns;
    struct view_sizes view_sizes;
    /* The thread and directory of each listing that just got EOVERFLOW, hashed by the thread. */
    _Atomic uint64_t overflowed_listers[OVERFLOWED_LISTERS];
};

/* False when memory has run out. The state must be freed in either case. */
bool search_state_init(struct search_state *state);
void search_state_free(struct search_state *state);

/* What the searches of one filesystem share. */
struct searches {
    struct result_cache *results;
    struct preloader preloader;
};

/* False when memory has run out. `searches` starts zeroed, and must be freed in either case. */
bool searches_init(struct searches *searches);
void searches_free(struct searches *searches);

/* Writes a result to `output`, and finishes that buffer. `observer` tells when to give up. */
typedef int (*result_writer)(struct filesystem *filesystem, const struct result_key *key,
                             const gammafs_observer *observer, struct spill_buffer *output);

/*
 * Gives the result of `key`, for the caller to release. Unless it is cached, `write` computes it,
 * which may take long. Gives EINTR when the process behind the request stops waiting.
 */
int result_get(const struct request *request, const struct result_key *key, result_writer write,
               const struct spill_buffer **result);
void result_release(struct filesystem *filesystem, const struct spill_buffer *result);
/* Serves a read from a finished buffer, and sets the range's `size`. */
int result_read(const struct spill_buffer *result, struct read_range *range);
/* Finishes a buffer that a call of the library wrote to. `error` is the outcome of that call. */
int result_finish(struct filesystem *filesystem, struct spill_buffer *output,
                  const gammafs_error *error);

/* A pattern's results are the views of magic_path.h, and these. A list holds gammafs_hit. */
enum {
    RESULT_HIT_LIST = MAGIC_MAX_VIEWS,
    RESULT_OUTDATED_NOTES, /* `.notes` once the image has changed, which it then says */
    RESULT_FILE_LIST       /* the first hit of each matching file */
};

/* result_get() for the search of a pattern. */
int pattern_result_get(const struct request *request, const struct pattern_record *pattern,
                       uint32_t kind, const struct spill_buffer **result);

#endif
