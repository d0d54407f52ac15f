/* Builds the Γ-tree of a text from an attractor (sections 2 and 4.1). */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_BUILDER_H

#include "text_index/tree/block_search.h"
#include "text_index/tree/leaves.h"

struct tree_request {
    struct text text;
    const struct attractor *attractor;
    const char *attractor_name; /* for the message when it is no attractor */
    uint64_t leaf_bytes;        /* 0 to choose */
    uint32_t fingerprint_bits;
    const struct kernels *kernels;
    const struct job *job;
};

/*
 * `leaves` is zeroed, or holds the tree of a prefix of the text. That tree then stays as it is,
 * with its block lengths, and the attractor need only cover the rest.
 */
bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error);

/* The blocks of one level that have a source: the unmarked ones, and those that may be pruned. */
struct level {
    struct block *blocks; /* by start */
    size_t count;
    size_t capacity;
};

/* Appends the pointer leaves. `levels` is indexed by the shift of a level's block length. */
bool tree_prune(const struct level *levels, struct leaves *leaves, gammafs_error *error);
/* From leaf `first` on, changes sources so that leaves continue each other where they can. */
void tree_align_sources(const struct tree_request *request, struct leaves *leaves, size_t first);
/* From leaf `first` on, makes literal the spans that cost more than their bytes would. */
void tree_absorb_short_spans(struct leaves *leaves, size_t first);

#endif
