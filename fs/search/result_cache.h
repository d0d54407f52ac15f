/*
 * The bounded cache of search results. The kernel sends no `open`, so a result cannot hang on a
 * file handle: each request finds it here, or computes it again. Concurrent requests for one
 * result share one computation.
 */
#ifndef GAMMAFS_FS_SEARCH_RESULT_CACHE_H
#define GAMMAFS_FS_SEARCH_RESULT_CACHE_H

#include "search/spill_buffer.h"

struct result_key {
    uint64_t search;
    uint32_t kind;
    const char *name;
};

struct result_producer {
    /*
     * Gives 0 or an errno value. The cache keeps EINVAL and EOVERFLOW as it keeps a result. After
     * EINTR, a thread that was waiting for the same result computes it.
     */
    int (*compute)(void *context, struct spill_buffer *output);
    /* Polled while another thread computes; true stops the wait with EINTR. */
    bool (*is_cancelled)(void *context);
    void *context;
};

struct result_cache;

struct result_cache *result_cache_new(void);
void result_cache_free(struct result_cache *cache);

/* Gives 0 and a result to release, or an errno value. */
int result_cache_get(struct result_cache *cache, const struct result_key *key,
                     const struct result_producer *producer, const struct spill_buffer **result);
void result_cache_release(struct result_cache *cache, const struct spill_buffer *result);
/* Gives the length of a result if it is cached, and computes nothing. */
bool result_cache_peek(struct result_cache *cache, const struct result_key *key, uint64_t *length);

#endif
