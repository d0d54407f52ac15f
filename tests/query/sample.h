/* A generated collection of snapshots, packed, with its files kept in memory for the oracle. */
#ifndef GAMMAFS_TESTS_QUERY_SAMPLE_H
#define GAMMAFS_TESTS_QUERY_SAMPLE_H

#include "support/collect.h"
#include "support/fixture.h"
#include "support/random.h"
#include "view/search.h"

enum {
    SAMPLE_SNAPSHOTS = 4,
    SAMPLE_NAMES = 5,
    SAMPLE_FILES = SAMPLE_SNAPSHOTS * SAMPLE_NAMES,
    TUNING_COUNT = 4
};

struct sample_file {
    char path[32];
    gammafs_entry entry;
    struct buffer bytes;
    bool fasta;
};

struct sample {
    struct fixture fixture;
    struct sample_file files[SAMPLE_FILES]; /* in path order */
};

/* Two favour the index and two a scan. One of each has windows and buffers of a few bytes. */
extern const struct tuning tunings[TUNING_COUNT];

void sample_make(struct sample *sample, struct random *random, bool with_fasta, uint32_t threads);
void sample_free(struct sample *sample);

/* The output of a search that must succeed. `view` is NULL for the one that `options` names. */
struct buffer sample_search(const struct sample *sample, const gammafs_query *query,
                            const gammafs_view_options *options, const struct view *view,
                            const struct tuning *tuning, gammafs_search_stats *stats);

#endif
