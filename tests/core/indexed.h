/* A self-index over a bare text, without files, and texts to build it on. */
#ifndef GAMMAFS_TESTS_CORE_INDEXED_H
#define GAMMAFS_TESTS_CORE_INDEXED_H

#include "support/random.h"
#include "text_index/locate/search_index.h"
#include "text_index/locate/self_index.h"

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

/* `request` needs its text alone. The image has a store, a tree and an index, and gammafs_close()
 * frees it. */
gammafs_image *indexed_build(struct index_request request, uint32_t threads,
                             gammafs_kernels kernels);
/* XXH3 over the stored bytes of every chunk. */
uint64_t indexed_digest(const gammafs_image *image);

/* An occurrence_sink whose context is a struct numbers. */
bool collect_positions(void *context, const uint64_t *positions, size_t count,
                       gammafs_error *error);

/* Each compares with the text itself. */
void expect_extractions(const gammafs_image *image, struct text text, struct random *random);
gammafs_search_stats expect_occurrences(const gammafs_image *image, struct text text,
                                        const uint8_t *pattern, size_t length, bool fold);
/* Patterns from anywhere, from across boundaries, and with a byte changed. */
void expect_searches(const gammafs_image *image, struct text text, size_t rounds,
                     struct random *random);

#endif
