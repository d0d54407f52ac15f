/* Opens and closes the parts of a text index. */
#include "text_index/text_index.h"

#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

struct text_index *text_index_open(struct section_group sections, const struct kernels *kernels,
                                   uint64_t cache_bytes, gammafs_error *error)
{
    struct text_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    index->kernels = kernels;
    index->tree = gamma_tree_open(sections, kernels, cache_bytes, error);
    const struct gamma_tree *tree = index->tree;
    if (tree != NULL && boundaries_open(&index->boundaries, tree, kernels, error) &&
        frame_map_open(&index->map, sections, kernels, tree->literals->frames->chunk_count,
                       error) &&
        sources_open(&index->sources, tree, error))
        return index;
    text_index_close(index);
    return NULL;
}

void text_index_close(struct text_index *index)
{
    if (index == NULL)
        return;
    fingerprints_free(atomic_load(&index->fingerprints));
    frame_map_close(&index->map);
    gamma_tree_close(index->tree);
    free(index);
}
