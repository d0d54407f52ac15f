/*
 * The bounded cache of search results. The kernel sends no `open`, so a result cannot hang on a
 * file handle: each request finds it here, or computes it again. Those who ask for one result at
 * the same time share one computation.
 */
#ifndef GAMMAFS_FS_RESULTS_H
#define GAMMAFS_FS_RESULTS_H

#include "spool.h"

struct result_key {
    uint64_t search;
    uint32_t kind;
    const char *name;
};

struct result_maker {
    /* Gives 0 or an errno value. EINVAL and EOVERFLOW are kept; EINTR passes the work on. */
    int (*compute)(void *context, struct spool *output);
    /* Polled while another thread computes; true ends the wait with EINTR. */
    bool (*gave_up)(void *context);
    void *context;
};

struct results;

struct results *results_new(void);
void results_free(struct results *results);

/* Gives 0 and a result to release, or an errno value. */
int results_get(struct results *results, const struct result_key *key,
                const struct result_maker *maker, const struct spool **result);
void results_release(struct results *results, const struct spool *result);
/* The length of a result that is at hand. */
bool results_peek(struct results *results, const struct result_key *key, uint64_t *length);

#endif
