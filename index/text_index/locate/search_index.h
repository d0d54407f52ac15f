/* The structures that search the Γ-tree of an open image. */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_SEARCH_INDEX_H
#define GAMMAFS_TEXT_INDEX_LOCATE_SEARCH_INDEX_H

#include "text_index/locate/boundaries.h"
#include "text_index/locate/minimizer_map.h"
#include "text_index/locate/sources.h"

struct search_index {
    const struct gamma_tree *tree;
    struct boundaries boundaries;
    struct minimizer_map map;
    struct sources sources;

    /* Derived once near misses of long patterns have cost as much as deriving them does. */
    _Atomic(gammafs_fingerprints *) fingerprints;
    _Atomic uint64_t wasted_bytes;
};

struct search_index *search_index_open(const struct gamma_tree *tree, const struct kernels *kernels,
                                       gammafs_error *error);
void search_index_close(struct search_index *index);

#endif
