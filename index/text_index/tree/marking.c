/*
 * Builds the tree from positions alone (section 4.1). It marks the blocks near the attractor, level
 * by level, and searches for a source for each of the rest.
 */
#include "text_index/tree/block_search.h"
#include "text_index/tree/construction.h"

#include <stdlib.h>

enum {
    /*
     * A marked block with more positions of the attractor seldom has a copy. Trying all such blocks
     * took a third longer on source code, and saved a thousandth of its size.
     */
    MOST_POSITIONS = 16,
    /* The memory for a listed block, with its share of the tables that find its source. */
    BYTES_PER_BLOCK = 2 * sizeof(struct tree_block)
};

/* The blocks of one level that have a source: the unmarked ones, and those that may be pruned. */
struct tree_level {
    struct tree_block *blocks; /* by start */
    size_t count;
    size_t capacity;
};

/* The marker keeps any set of positions as a struct attractor: a list of sorted intervals. */
struct marker {
    const struct tree_request *request;
    struct leaves *leaves;
    bool prunes;
    struct attractor explicit; /* the explicit blocks of the current level */
    struct tree_level levels[MAX_TOP_SHIFT + 1];
    uint64_t held_bytes;
};

/* ---- The levels (section 4.1) ---- */

static uint64_t align_down(uint64_t position, uint32_t shift)
{
    return position >> shift << shift;
}

static uint64_t align_up(uint64_t position, uint32_t shift)
{
    return align_down(position + power_of_two(shift) - 1, shift);
}

/* The positions at a distance below the block length from an interval. */
static struct interval surroundings(const struct marker *marker, struct interval interval,
                                    uint32_t shift)
{
    const uint64_t reach = power_of_two(shift) - 1;
    return (struct interval){maximum(marker->request->start, excess(interval.start, reach)),
                             minimum(marker->request->text.length, interval.end + reach)};
}

/* Where sources may lie: in the references, and around the attractor. */
static bool find_areas(const struct marker *marker, uint32_t shift, struct attractor *areas,
                       gammafs_error *error)
{
    const struct references *references = marker->request->references;
    for (size_t index = 0; references != NULL && index < references->count; index++) {
        const struct reference reference = references->items[index];
        if (!attractor_add(areas, reference.start, reference.start + reference.length, error))
            return false;
    }
    const struct attractor *attractor = marker->request->attractor;
    for (size_t index = 0; index < attractor->count; index++) {
        const struct interval area = surroundings(marker, attractor->intervals[index], shift);
        if (!attractor_add(areas, area.start, area.end, error))
            return false;
    }
    return true;
}

/* Moves `*cursor` past the intervals that end by `start`, and counts the positions in a range. */
static uint64_t positions_within(const struct attractor *set, size_t *cursor, uint64_t start,
                                 uint64_t end)
{
    while (*cursor < set->count && set->intervals[*cursor].end <= start)
        ++*cursor;
    uint64_t count = 0;
    for (size_t index = *cursor; index < set->count && set->intervals[index].start < end; index++)
        count +=
            minimum(end, set->intervals[index].end) - maximum(start, set->intervals[index].start);
    return count;
}

/*
 * Lists the explicit blocks that need a source or may have one. A block with much of the attractor
 * is new text, and goes unlisted: that keeps the working space in step with the pointers. It stops
 * where the blocks do not fit in memory.
 */
static enum flow list_blocks(struct marker *marker, uint32_t shift, gammafs_error *error)
{
    const struct attractor *attractor = marker->request->attractor;
    const uint64_t length = power_of_two(shift);
    const uint64_t most =
        excess(marker->request->job->memory, marker->held_bytes) / BYTES_PER_BLOCK;
    struct tree_level *level = &marker->levels[shift];
    size_t near = 0;
    size_t inside = 0;
    for (size_t index = 0; index < marker->explicit.count; index++) {
        const struct interval range = marker->explicit.intervals[index];
        for (uint64_t start = align_up(range.start, shift); start + length <= range.end;
             start += length) {
            const bool marked = positions_within(attractor, &near, excess(start + 1, length),
                                                 start + 2 * length - 1) != 0;
            if (marked &&
                (!marker->prunes || positions_within(attractor, &inside, start, start + length) >
                                        minimum(length / 2, MOST_POSITIONS)))
                continue;
            if (level->count == most)
                return FLOW_STOP;
            if (!reserve(&level->blocks, &level->capacity, level->count + 1, sizeof *level->blocks,
                         error))
                return FLOW_FAILED;
            level->blocks[level->count++] = (struct tree_block){.start = start, .marked = marked};
        }
    }
    return FLOW_CONTINUE;
}

static bool keep_blocks_with_sources(struct marker *marker, uint32_t shift, gammafs_error *error)
{
    struct tree_level *level = &marker->levels[shift];
    size_t kept = 0;
    for (size_t index = 0; index < level->count; index++) {
        const struct tree_block block = level->blocks[index];
        if (block.source != NO_SOURCE)
            level->blocks[kept++] = block;
        /* In a later segment the copy may reach out of a reference. The block then stays marked. */
        else if (!block.marked && marker->request->start == 0)
            return fail(error, GAMMAFS_ERROR_INPUT,
                        "%s: not an attractor: the block of %" PRIu64 " bytes at position %" PRIu64
                        " has no occurrence that holds one of the positions",
                        marker->request->attractor_name, power_of_two(shift), block.start);
    }
    level->count = kept;
    marker->held_bytes += kept * BYTES_PER_BLOCK;
    return true;
}

/* The children of the marked blocks are the next level's explicit blocks. */
static bool descend(struct marker *marker, uint32_t shift, gammafs_error *error)
{
    const struct tree_level *level = &marker->levels[shift];
    struct attractor marked = {0};
    size_t next = 0;
    for (size_t index = 0; index < marker->explicit.count && !failed(error); index++) {
        struct interval range = marker->explicit.intervals[index];
        for (; next < level->count && level->blocks[next].start < range.end; next++) {
            const struct tree_block block = level->blocks[next];
            if (block.marked)
                continue;
            attractor_add(&marked, range.start, block.start, error);
            range.start = block.start + power_of_two(shift);
        }
        attractor_add(&marked, range.start, range.end, error);
    }
    attractor_free(&marker->explicit);
    marker->explicit = marked;
    return !failed(error);
}

static bool build_level(struct marker *marker, uint32_t shift, gammafs_error *error)
{
    const struct tree_request *request = marker->request;
    struct tree_level *level = &marker->levels[shift];
    struct attractor areas = {0};
    const struct block_search search = {
        .text = request->text,
        .shift = shift,
        .areas = &areas,
        .fingerprint_bits = request->fingerprint_bits,
        .memory = excess(request->job->memory,
                         marker->held_bytes / 2 + level->count * sizeof *level->blocks) /
                  2,
        .kernels = request->kernels,
        .job = request->job,
    };
    const bool searched =
        level->count == 0 || (find_areas(marker, shift, &areas, error) &&
                              block_search_run(&search, level->blocks, level->count, error));
    attractor_free(&areas);
    return searched && keep_blocks_with_sources(marker, shift, error) &&
           descend(marker, shift, error);
}

static bool build_levels(struct marker *marker, gammafs_error *error)
{
    const struct leaves *leaves = marker->leaves;
    for (uint32_t shift = leaves->top_shift + 1; shift-- > leaves->leaf_shift;) {
        job_progress(marker->request->job, "building the tree", leaves->top_shift - shift,
                     leaves->top_shift - leaves->leaf_shift + 1);
        const enum flow listed = list_blocks(marker, shift, error);
        if (listed == FLOW_STOP) {
            marker->levels[shift].count = 0;
            return tree_drop_levels(marker->request->leaf_bytes, marker->leaves, shift, error);
        }
        if (listed == FLOW_FAILED || !build_level(marker, shift, error))
            return false;
    }
    return true;
}

/* ---- Pruning, which makes the paper's tree smaller in ways that leave it a Γ-tree ---- */

/* Takes the block that ends last, and of those the longest. */
static bool take_last(struct tree_level *remaining, const struct leaves *leaves, struct leaf *leaf,
                      bool *marked)
{
    uint64_t end = 0;
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++) {
        if (remaining[shift].count == 0)
            continue;
        const struct tree_block *block = &remaining[shift].blocks[remaining[shift].count - 1];
        if (block->start + power_of_two(shift) >= end) {
            *leaf = (struct leaf){block->start, block->source, shift};
            *marked = block->marked;
            end = leaf_end(leaf);
        }
    }
    if (end != 0)
        remaining[leaf->shift].count--;
    return end != 0;
}

/*
 * Replaces `leaves` with the pointer leaves of `levels`, which is indexed by shift. It walks the
 * tree from the right, parents first. A marked block with an earlier copy becomes a pointer unless
 * it is pinned, and by then every pointer to its right has pinned its source.
 */
static bool prune(const struct tree_level *levels, struct leaves *leaves, gammafs_error *error)
{
    struct pins pins = {0};
    if (!pins_start(&pins, leaves, error))
        return false;
    /* These sources lie to the right of their pointers, so the walk would meet them too early. */
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++)
        for (size_t index = 0; index < levels[shift].count; index++)
            if (levels[shift].blocks[index].source > levels[shift].blocks[index].start)
                pins_add_source(&pins, levels[shift].blocks[index].source, shift);
    struct tree_level remaining[MAX_TOP_SHIFT + 1];
    memcpy(remaining, levels, sizeof remaining);
    leaves->count = 0;
    uint64_t covered_from = UINT64_MAX;
    struct leaf leaf = {0};
    bool marked = false;
    while (take_last(remaining, leaves, &leaf, &marked)) {
        if (leaf.start >= covered_from || (marked && pins_hold(&pins, leaf.start, leaf.shift)))
            continue;
        if (!leaves_push(leaves, leaf, error))
            break;
        pins_add_source(&pins, leaf.source, leaf.shift);
        covered_from = leaf.start;
    }
    pins_free(&pins);
    leaves_reverse(leaves);
    return !failed(error);
}

bool leaves_from_positions(const struct tree_request *request, struct leaves *leaves,
                           gammafs_error *error)
{
    struct marker marker = {
        .request = request,
        .leaves = leaves,
        .prunes = leaves->leaf_shift != 0,
        .held_bytes = request->attractor->capacity * sizeof(struct interval) * 2,
    };
    const bool built =
        attractor_add(&marker.explicit, request->start, request->text.length, error) &&
        build_levels(&marker, error) && prune(marker.levels, leaves, error);
    attractor_free(&marker.explicit);
    for (uint32_t shift = 0; shift <= MAX_TOP_SHIFT; shift++)
        free(marker.levels[shift].blocks);
    return built;
}
