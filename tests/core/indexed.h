/* A self-index over a bare text, without files, and texts to build it on. */
#ifndef GAMMAFS_TESTS_CORE_INDEXED_H
#define GAMMAFS_TESTS_CORE_INDEXED_H

#include "support/collect.h"
#include "support/random.h"
#include "text_index/build.h"
#include "text_index/text_index.h"

enum text_kind {
    TEXT_RANDOM,
    TEXT_PERIODIC,
    TEXT_FIBONACCI,
    TEXT_ALL_BYTES,
    TEXT_ONE_RUN,
    TEXT_VERSIONS, /* words in mixed case, copied with edits */
    TEXT_GENOMES,  /* bases with runs of N, copied with edits */
    TEXT_KINDS
};

/* The caller calls free(). */
uint8_t *make_text(enum text_kind kind, size_t length, struct random *random);

struct indexed {
    struct container *container;
    struct text_index *index;
    uint32_t threads;
};

/* Builds, opens and verifies an index in a container of its own. `request` needs its text alone. */
struct indexed *indexed_build(struct index_request request, uint32_t threads,
                              gammafs_kernels kernels);
/*
 * Closes an index of a prefix of the request's text, and gives one that has the rest as a new
 * segment. The references are random, and now and then the new segment takes in the last old one.
 */
struct indexed *indexed_grow(struct indexed *indexed, struct index_request request,
                             struct random *random);
void indexed_close(struct indexed *indexed);
/* XXH3 over the stored bytes of every chunk. */
uint64_t indexed_digest(const struct indexed *indexed);

/* Each of these compares the index's answers with the text itself. */
void expect_extractions(const struct indexed *indexed, struct text text, struct random *random);
gammafs_search_stats expect_occurrences(const struct indexed *indexed, struct text text,
                                        const uint8_t *pattern, size_t length, bool fold);
/* Searches for patterns from anywhere, from across boundaries, and with a byte changed. */
void expect_searches(const struct indexed *indexed, struct text text, size_t rounds,
                     struct random *random);

#endif
