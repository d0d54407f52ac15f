/* Decides when an index that has been extended should be built again from scratch. */
#ifndef GAMMAFS_TEXT_INDEX_REBUILD_H
#define GAMMAFS_TEXT_INDEX_REBUILD_H

#include "text_index/text_index.h"

enum {
    /* Appended text compresses less well, so a rebuild is due once it is this part of the rest. */
    REBUILD_PART = 3
};

/* The size of a tree, in literal bytes. */
static inline uint64_t tree_cost(uint64_t literal_bytes, uint64_t spans)
{
    return literal_bytes + SPAN_WORTH_BYTES * spans;
}

static inline bool text_index_wants_rebuild(const struct text_index *index)
{
    const struct gamma_tree *tree = index->tree;
    const uint64_t built = tree->shape[TREE_BUILT_COST];
    const uint64_t cost = tree_cost(tree->literals->length, tree->span_count);
    return tree->length == 0 || excess(cost, built) > built / REBUILD_PART;
}

#endif
