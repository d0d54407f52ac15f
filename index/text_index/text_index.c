/* Opens and closes the parts of a text index. */
#include "text_index/text_index.h"

#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

enum {
    /*
     * A quarter of the cache is shared evenly, so that small segments fit whole. The rest is shared
     * by the segments' literal bytes.
     */
    EVEN_CACHE_DIVISOR = 4
};

/* What the shapes of all segments say, before any tree is opened. */
struct segment_sizes {
    uint32_t count;
    uint64_t text_bytes[MAX_SEGMENTS];
    uint64_t literal_bytes[MAX_SEGMENTS];
    /* Segments from the first unreadable shape to the last are lost: their starts are unknown. */
    uint32_t first_lost;
    uint32_t lost_end;
};

static bool is_lost(const struct segment_sizes *sizes, uint32_t segment)
{
    return sizes->first_lost <= segment && segment < sizes->lost_end;
}

static bool read_sizes(struct text_index *index, struct container *container,
                       struct segment_sizes *sizes, gammafs_error *error)
{
    for (uint32_t segment = 0; segment < sizes->count; segment++) {
        struct column shape;
        if (!group_numbers(container_segment(container, segment), SECTION_TREE_SHAPE, &shape,
                           error))
            return false;
        gammafs_error cause;
        error_clear(&cause);
        sizes->text_bytes[segment] = column_get(&shape, TREE_TEXT_LENGTH, &cause);
        sizes->literal_bytes[segment] = column_get(&shape, TREE_LITERAL_BYTES, &cause);
        if (!failed(&cause))
            continue;
        if (!container_tolerate(container, &cause, error))
            return false;
        fail_with(&index->search_damage, &cause);
        if (sizes->lost_end == 0)
            sizes->first_lost = segment;
        sizes->lost_end = segment + 1;
    }
    return true;
}

/* The first lost segment is given all the text that the readable segments do not account for. */
static bool size_lost_segments(struct container *container, text_measure measure,
                               struct segment_sizes *sizes, gammafs_error *error)
{
    if (sizes->lost_end == 0)
        return true;
    if (measure == NULL)
        return container_opened_whole(container, error);
    uint64_t rest = measure(container, error);
    bool fits = rest <= power_of_two(MAX_TEXT_SHIFT);
    for (uint32_t segment = 0; segment < sizes->count; segment++) {
        if (is_lost(sizes, segment))
            sizes->text_bytes[segment] = 0;
        fits &= sizes->text_bytes[segment] <= rest;
        rest -= sizes->text_bytes[segment];
    }
    sizes->text_bytes[sizes->first_lost] = rest;
    return (fits && !failed(error)) ||
           fail_damaged(error, container, "its segments are longer than its text");
}

static uint64_t cache_share(const struct segment_sizes *sizes, uint32_t segment,
                            uint64_t cache_bytes)
{
    double total = 1;
    for (uint32_t other = 0; other < sizes->count; other++)
        total += (double)sizes->literal_bytes[other];
    const uint64_t even = cache_bytes / EVEN_CACHE_DIVISOR;
    return even / sizes->count +
           (uint64_t)((double)sizes->literal_bytes[segment] / total * (double)(cache_bytes - even));
}

static bool open_trees(struct text_index *index, struct container *container,
                       const struct segment_sizes *sizes, uint64_t cache_bytes,
                       gammafs_error *error)
{
    for (uint32_t segment = 0; segment < sizes->count; segment++) {
        const struct section_group sections = container_segment(container, segment);
        struct gamma_tree *tree =
            is_lost(sizes, segment)
                ? gamma_tree_open_lost(sections, index->tree, sizes->text_bytes[segment], error)
                : gamma_tree_open(sections, index->tree, index->kernels,
                                  cache_share(sizes, segment, cache_bytes), error);
        if (tree == NULL)
            return false;
        index->tree = index->trees[index->segment_count++] = tree;
    }
    return true;
}

/* An occurrence in one segment can have copies in all later ones, so a search needs them all. */
static bool open_search_structures(struct text_index *index, struct container *container,
                                   gammafs_error *error)
{
    gammafs_error *damage = &index->search_damage;
    for (uint32_t segment = 0; segment < index->segment_count && !failed(damage); segment++) {
        const struct gamma_tree *tree = index->trees[segment];
        if (segment > 0)
            index->sources[segment - 1].later = &index->sources[segment];
        if (boundaries_open(&index->boundaries[segment], tree, damage) &&
            frame_map_open(&index->map, tree, damage))
            sources_open(&index->sources[segment], tree, damage);
    }
    return !failed(damage) || container_tolerate(container, damage, error);
}

struct text_index *text_index_open(struct container *container, const struct kernels *kernels,
                                   uint64_t cache_bytes, text_measure measure, gammafs_error *error)
{
    struct text_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    struct segment_sizes sizes = {.count =
                                      (uint32_t)maximum(container_segment_count(container), 1)};
    index->kernels = kernels;
    index->boundaries = allocate_zeroed(sizes.count, sizeof *index->boundaries, error);
    index->sources = allocate_zeroed(sizes.count, sizeof *index->sources, error);
    index->map.segments = allocate_zeroed(sizes.count, sizeof *index->map.segments, error);
    if (index->boundaries != NULL && index->sources != NULL && index->map.segments != NULL &&
        read_sizes(index, container, &sizes, error) &&
        size_lost_segments(container, measure, &sizes, error) &&
        open_trees(index, container, &sizes, cache_bytes, error) &&
        open_search_structures(index, container, error) &&
        (measure != NULL || container_opened_whole(container, error)))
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
    if (!text_index_is_searchable(index, error))
        return false;
    for (uint32_t segment = 0; segment < index->segment_count; segment++)
        if (!sources_prepare(&index->sources[segment], error) ||
            !literals_preload(index->trees[segment]->literals, job, error))
            return false;
    return true;
}
