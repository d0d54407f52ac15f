#include "text_index/locate/search_index.h"

#include <stdlib.h>

struct search_index *search_index_open(const struct gamma_tree *tree, const struct kernels *kernels,
                                       gammafs_error *error)
{
    struct search_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    index->tree = tree;
    if (boundaries_open(&index->boundaries, tree, kernels, error) &&
        minimizer_map_open(&index->map, tree->store, kernels, tree->literals->frames->chunk_count,
                           tree->literals->frame_shift, error) &&
        sources_open(&index->sources, tree, error))
        return index;
    free(index);
    return NULL;
}

void search_index_close(struct search_index *index)
{
    if (index != NULL)
        gammafs_fingerprints_free(atomic_load(&index->fingerprints));
    free(index);
}
