/*
 * The bounded cache of search results. The kernel sends no `open`, so a result cannot hang on a
 * file handle: each request finds it here, or computes it again. Concurrent requests for one
 * result share one computation.
 */
#ifndef GAMMAFS_FS_RESULT_CACHE_H
#define GAMMAFS_FS_RESULT_CACHE_H

#include "spill_buffer.h"

struct result_key {
    uint64_t search;
    uint32_t kind;
    const char *name;
};

struct result_producer {
    /* Gives 0 or an errno value. EINVAL and EOVERFLOW are kept; EINTR passes the work on. */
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
/* The length of a result that is cached. */
bool result_cache_peek(struct result_cache *cache, const struct result_key *key, uint64_t *length);

#endif
