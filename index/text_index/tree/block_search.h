/*
 * Finds the sources of one level's blocks with rolling fingerprints (section 4.1). Bytes confirm
 * each proposal and the leftmost source wins, so neither the random base nor the threads can change
 * the result.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_BLOCK_SEARCH_H
#define GAMMAFS_TEXT_INDEX_TREE_BLOCK_SEARCH_H

#include "kernels/kernels.h"
#include "text_index/attractor/attractor.h"

#define NO_SOURCE ((UINT64_C(1) << 63) - 1)

/* A block of one level of the Γ-tree. */
struct tree_block {
    uint64_t start;
    uint64_t source : 63;
    /* the block is near the attractor; only a source that ends before it helps */
    uint64_t marked : 1;
};

struct block_search {
    struct text text;
    uint32_t shift;
    const struct attractor *areas; /* a source lies inside one of these intervals */
    uint32_t fingerprint_bits;     /* fewer than 61 forces collisions; 0 for all */
    uint64_t memory;
    const struct kernels *kernels;
    const struct job *job;
};

/* Sets each block's source, or NO_SOURCE. */
bool block_search_run(const struct block_search *search, struct tree_block *blocks, size_t count,
                      gammafs_error *error);

#endif
