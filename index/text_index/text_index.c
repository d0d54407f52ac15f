/* Opens and closes the parts of a text index. */
#include "text_index/text_index.h"

#include "text_index/tree/fingerprint.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    /* This part of the cache is shared evenly, so small segments fit whole, and the rest by size.
     */
    EVEN_CACHE_DIVISOR = 4
};

void segment_suffix(uint32_t segment, char suffix[SEGMENT_SUFFIX_BYTES])
{
    suffix[0] = '\0';
    if (segment > 0)
        (void)snprintf(suffix, SEGMENT_SUFFIX_BYTES, ".%" PRIu32, segment);
}

static uint32_t count_segments(struct text_index *index, struct container *container)
{
    uint32_t count = 1;
    for (; container_version(container) > 1 && count < MAX_SEGMENTS; count++) {
        segment_suffix(count, index->suffixes[count]);
        if (!group_has_section((struct section_group){container, index->suffixes[count]},
                               SECTION_TREE_SHAPE))
            break;
    }
    return count;
}

static bool share_cache(const struct text_index *index, struct container *container, uint32_t count,
                        uint64_t cache_bytes, uint64_t *shares, gammafs_error *error)
{
    double total = 1;
    for (uint32_t segment = 0; segment < count; segment++) {
        struct column shape;
        if (!group_numbers((struct section_group){container, index->suffixes[segment]},
                           SECTION_TREE_SHAPE, &shape, error))
            return false;
        shares[segment] = column_get(&shape, TREE_LITERAL_BYTES, error);
        total += (double)shares[segment];
    }
    const uint64_t even = cache_bytes / EVEN_CACHE_DIVISOR;
    for (uint32_t segment = 0; segment < count; segment++)
        shares[segment] = even / count + (uint64_t)((double)shares[segment] / total *
                                                    (double)(cache_bytes - even));
    return !failed(error);
}

static bool open_segment(struct text_index *index, struct container *container,
                         uint64_t cache_bytes, gammafs_error *error)
{
    const uint32_t segment = index->segment_count;
    struct gamma_tree *tree =
        gamma_tree_open((struct section_group){container, index->suffixes[segment]}, index->tree,
                        index->kernels, cache_bytes, error);
    if (tree == NULL)
        return false;
    index->tree = index->trees[index->segment_count++] = tree;
    if (segment > 0)
        index->sources[segment - 1].later = &index->sources[segment];
    return boundaries_open(&index->boundaries[segment], tree, index->kernels, error) &&
           frame_map_open(&index->map, tree, error) &&
           sources_open(&index->sources[segment], tree, error);
}

struct text_index *text_index_open(struct container *container, const struct kernels *kernels,
                                   uint64_t cache_bytes, gammafs_error *error)
{
    struct text_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    const uint32_t count = count_segments(index, container);
    uint64_t shares[MAX_SEGMENTS] = {0};
    index->kernels = kernels;
    index->boundaries = allocate_zeroed(count, sizeof *index->boundaries, error);
    index->sources = allocate_zeroed(count, sizeof *index->sources, error);
    index->map.segments = allocate_zeroed(count, sizeof *index->map.segments, error);
    bool opened = index->boundaries != NULL && index->sources != NULL &&
                  index->map.segments != NULL &&
                  share_cache(index, container, count, cache_bytes, shares, error);
    while (opened && index->segment_count < count)
        opened = open_segment(index, container, shares[index->segment_count], error);
    if (opened)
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
    for (uint32_t segment = 0; segment < index->segment_count; segment++) {
        sources_close(&index->sources[segment]);
        gamma_tree_close(index->trees[segment]);
    }
    free(index->boundaries);
    free(index->sources);
    free(index);
}

bool text_index_preload(struct text_index *index, const struct job *job, gammafs_error *error)
{
    for (uint32_t segment = 0; segment < index->segment_count; segment++)
        if (!sources_prepare(&index->sources[segment], error) ||
            !literals_preload(index->trees[segment]->literals, job, error))
            return false;
    return true;
}
