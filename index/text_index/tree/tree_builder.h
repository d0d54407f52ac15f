/* Builds the Γ-tree of a text from an attractor (sections 2 and 4.1). */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H

#include "text_index/tree/block_search.h"
#include "text_index/tree/leaves.h"

enum {
    /* In a later segment, the new text starts at a multiple of 2^this, and no block is longer. */
    SEGMENT_TOP_SHIFT = 16
};

/*
 * A copy of some text of earlier segments, placed before the text of a new segment, so that the new
 * text can point into it.
 */
struct reference {
    uint64_t start;
    uint64_t length;
    uint64_t origin; /* its position in the whole text */
};

struct references {
    struct reference *items; /* by start; no two touch */
    size_t count;
    size_t capacity;
};

/* The reference that holds the whole range, or NULL. */
const struct reference *reference_holding(const struct references *references, uint64_t start,
                                          uint64_t length);

struct tree_policy {
    uint32_t leaf_shift; /* a leaf of the last level has 2^leaf_shift bytes */
    /* left out at the top, where each costs a pass over most of the text */
    uint32_t skipped_levels;
};

struct tree_request {
    struct text text;
    /* The tree covers the text from here on, and sources may also lie in the references before. */
    uint64_t start;
    const struct references *references;
    const struct attractor *attractor;
    /* for the message, should the positions turn out to be no attractor */
    const char *attractor_name;
    uint64_t leaf_bytes;       /* 0 to choose */
    struct tree_policy policy; /* applies where `leaf_bytes` is 0 */
    uint32_t fingerprint_bits;
    const struct kernels *kernels;
    const struct job *job;
};

/* `leaves` starts zeroed. Its positions count from `request->start`, as leaves.h has it. */
bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error);

#endif
