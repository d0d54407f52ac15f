/* Builds the Γ-tree of a text from an attractor (sections 2 and 4.1). */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H

#include "text_index/attractor/attractor.h"
#include "text_index/tree/leaves.h"

enum {
    /* In a later segment, the new text starts at a multiple of 2^this, and no block is longer. */
    SEGMENT_TOP_SHIFT = 16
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
    uint32_t least_leaf_shift; /* where the choice starts */
    uint32_t fingerprint_bits;
    const struct kernels *kernels;
    const struct job *job;
};

/* `leaves` starts zeroed. Its positions count from `request->start`, as leaves.h has it. */
bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error);
/* Joins leaves into fewer spans again, once some pointers are literal and allow more sources. */
bool tree_align(struct text text, const struct job *job, struct leaves *leaves,
                gammafs_error *error);
/* Saves memory by giving up the last level. Fails if --leaf asked for it, or it is the only one. */
bool tree_coarsen(uint64_t asked_leaf_bytes, struct leaves *leaves, gammafs_error *error);

#endif
