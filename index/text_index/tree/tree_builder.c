/* Marks the blocks near the attractor, level by level, and finds a source for each of the rest. */
#include "text_index/tree/tree_builder.h"

#include <stdlib.h>

enum {
    /* Below 32 bytes, a pointer costs more than the bytes that it replaces. */
    DEFAULT_LEAF_SHIFT = 5,
    /* Where n/γ is small, a top level of the paper's length would be all marked. */
    LEAST_TOP_SHIFT = 12,
    /* A listed block, and its share of the tables that find its source. */
    BYTES_PER_BLOCK = 2 * sizeof(struct block),
    /* What the stages after the tree hold, the sorting of X and Y above all. */
    BYTES_PER_LEAF = 32,
    BYTES_PER_SPAN = 112
};

/* Sets of positions other than the attractor use its type too: sorted intervals. */
struct builder {
    const struct tree_request *request;
    struct leaves *leaves;
    uint64_t old_length; /* of the text that `leaves` covered at the start */
    bool prunes;
    uint32_t last_shift;       /* of the lowest level that is kept */
    struct attractor explicit; /* the explicit blocks of the current level */
    struct level levels[MAX_TOP_SHIFT + 1];
    uint64_t held_bytes;
};

static uint64_t align_down(uint64_t position, uint32_t shift)
{
    return position >> shift << shift;
}

static uint64_t align_up(uint64_t position, uint32_t shift)
{
    return align_down(position + power_of_two(shift) - 1, shift);
}

/* The positions at a distance below the block length from an interval. */
static struct interval surroundings(const struct builder *builder, struct interval interval,
                                    uint32_t shift)
{
    const uint64_t reach = power_of_two(shift) - 1;
    return (struct interval){maximum(builder->old_length, excess(interval.start, reach)),
                             minimum(builder->request->text.length, interval.end + reach)};
}

/* Where sources may lie: around the attractor, and in the marked blocks of an old tree. */
static bool find_areas(const struct builder *builder, uint32_t shift, struct attractor *areas,
                       gammafs_error *error)
{
    uint64_t start = 0;
    for (size_t index = 0; index <= builder->leaves->count; index++) {
        const bool last = index == builder->leaves->count;
        if (!last && builder->leaves->items[index].shift < shift)
            continue;
        const uint64_t end = last ? builder->old_length : builder->leaves->items[index].start;
        if (start < end && !attractor_add(areas, start, end, error))
            return false;
        start = last ? end : leaf_end(&builder->leaves->items[index]);
    }
    const struct attractor *attractor = builder->request->attractor;
    for (size_t index = 0; index < attractor->count; index++) {
        const struct interval area = surroundings(builder, attractor->intervals[index], shift);
        if (area.start < area.end && !attractor_add(areas, area.start, area.end, error))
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
 * Lists the explicit blocks that need a source or may have one. A block that is mostly attractor is
 * new text, and goes unlisted: that keeps the working space in step with the pointers. It stops
 * where the blocks do not fit in memory.
 */
static enum flow list_blocks(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    const struct attractor *attractor = builder->request->attractor;
    const uint64_t length = power_of_two(shift);
    const uint64_t most =
        excess(builder->request->job->memory, builder->held_bytes) / BYTES_PER_BLOCK;
    struct level *level = &builder->levels[shift];
    size_t near = 0;
    size_t inside = 0;
    for (size_t index = 0; index < builder->explicit.count; index++) {
        const struct interval range = builder->explicit.intervals[index];
        for (uint64_t start = align_up(range.start, shift); start + length <= range.end;
             start += length) {
            const bool marked = positions_within(attractor, &near, excess(start + 1, length),
                                                 start + 2 * length - 1) != 0;
            if (marked && (!builder->prunes || positions_within(attractor, &inside, start,
                                                                start + length) > length / 2))
                continue;
            if (level->count == most)
                return FLOW_STOP;
            if (!reserve(&level->blocks, &level->capacity, level->count + 1, sizeof *level->blocks,
                         error))
                return FLOW_FAILED;
            level->blocks[level->count++] = (struct block){.start = start, .marked = marked};
        }
    }
    return FLOW_CONTINUE;
}

static bool keep_blocks_with_sources(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    struct level *level = &builder->levels[shift];
    size_t kept = 0;
    for (size_t index = 0; index < level->count; index++) {
        const struct block block = level->blocks[index];
        if (block.source != NO_SOURCE)
            level->blocks[kept++] = block;
        /* An old tree may have pruned the occurrence that was promised; the block stays marked. */
        else if (!block.marked && builder->old_length == 0)
            return fail(error, GAMMAFS_ERROR_INPUT,
                        "%s: not an attractor: the block of %" PRIu64 " bytes at position %" PRIu64
                        " has no occurrence that holds one of the positions",
                        builder->request->attractor_name, power_of_two(shift), block.start);
    }
    level->count = kept;
    builder->held_bytes += kept * BYTES_PER_BLOCK;
    return true;
}

/* The children of the marked blocks are the next level's explicit blocks. */
static bool descend(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    const struct level *level = &builder->levels[shift];
    struct attractor marked = {0};
    size_t next = 0;
    for (size_t index = 0; index < builder->explicit.count && !failed(error); index++) {
        struct interval range = builder->explicit.intervals[index];
        for (; next < level->count && level->blocks[next].start < range.end; next++) {
            const struct block block = level->blocks[next];
            if (block.marked)
                continue;
            if (range.start < block.start)
                attractor_add(&marked, range.start, block.start, error);
            range.start = block.start + power_of_two(shift);
        }
        if (range.start < range.end)
            attractor_add(&marked, range.start, range.end, error);
    }
    attractor_free(&builder->explicit);
    builder->explicit = marked;
    return !failed(error);
}

static bool build_level(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    const struct tree_request *request = builder->request;
    struct level *level = &builder->levels[shift];
    struct attractor areas = {0};
    const struct block_search search = {
        .text = request->text,
        .shift = shift,
        .areas = &areas,
        .fingerprint_bits = request->fingerprint_bits,
        .memory = excess(request->job->memory,
                         builder->held_bytes / 2 + level->count * sizeof *level->blocks) /
                  2,
        .kernels = request->kernels,
        .job = request->job,
    };
    const bool searched =
        level->count == 0 || (find_areas(builder, shift, &areas, error) &&
                              block_search_run(&search, level->blocks, level->count, error));
    attractor_free(&areas);
    return searched && keep_blocks_with_sources(builder, shift, error) &&
           descend(builder, shift, error);
}

/* Gives up the levels up to `shift`: the marked blocks of the level above become literal. */
static bool drop_levels(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    struct leaves *leaves = builder->leaves;
    if (builder->request->leaf_bytes != 0 || shift == leaves->top_shift)
        return fail(error, GAMMAFS_ERROR_MEMORY,
                    "a tree with leaves of %" PRIu64 " bytes does not fit in the memory allowed; "
                    "raise --memory, or give a longer --leaf",
                    builder->request->leaf_bytes != 0 ? builder->request->leaf_bytes
                                                      : power_of_two(shift));
    builder->levels[shift].count = 0;
    builder->last_shift = shift + 1;
    if (builder->old_length == 0)
        leaves->leaf_shift = shift + 1;
    return true;
}

static bool build_levels(struct builder *builder, gammafs_error *error)
{
    const struct leaves *leaves = builder->leaves;
    for (uint32_t shift = leaves->top_shift + 1; shift-- > leaves->leaf_shift;) {
        job_progress(builder->request->job, "building the tree", leaves->top_shift - shift,
                     leaves->top_shift - leaves->leaf_shift + 1);
        const enum flow listed = list_blocks(builder, shift, error);
        if (listed == FLOW_STOP)
            return drop_levels(builder, shift, error);
        if (listed == FLOW_FAILED || !build_level(builder, shift, error))
            return false;
    }
    return true;
}

/* Appends the new leaves, and gives up levels until the later stages can hold them. */
static bool choose_leaves(struct builder *builder, gammafs_error *error)
{
    const struct tree_request *request = builder->request;
    struct leaves *leaves = builder->leaves;
    const size_t first = leaves->count;
    do {
        leaves->count = first;
        if (!tree_prune(builder->levels, leaves, error))
            return false;
        if (builder->prunes)
            tree_align_sources(request, leaves, first);
        /* A leaf length that was asked for is kept to, whatever it costs. */
        if (builder->prunes && request->leaf_bytes == 0)
            tree_absorb_short_spans(leaves, first);
        if (leaves->count * BYTES_PER_LEAF + leaves_count_spans(leaves) * BYTES_PER_SPAN <=
            request->job->memory)
            return true;
    } while (drop_levels(builder, builder->last_shift, error));
    return false;
}

static void choose_lengths(const struct tree_request *request, struct leaves *leaves)
{
    const uint64_t length = request->text.length;
    const struct attractor *attractor = request->attractor;
    leaves->leaf_shift =
        request->leaf_bytes == 0 ? DEFAULT_LEAF_SHIFT : bit_width(request->leaf_bytes) - 1;
    /* The paper's n/γ. Positions come in clusters, so larger blocks between them still repeat. */
    uint64_t top =
        request->leaf_bytes == 1
            ? bit_width(excess(divide_up(length, maximum(attractor->size, 1)), 1))
            : maximum(LEAST_TOP_SHIFT, bit_width(length / maximum(attractor->count, 1)) + 1);
    top = minimum(top, minimum(bit_width(length), MAX_TOP_SHIFT));
    leaves->top_shift = (uint32_t)maximum(top, leaves->leaf_shift);
}

bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error)
{
    if (request->text.length > power_of_two(MAX_TEXT_SHIFT))
        return fail(error, GAMMAFS_ERROR_LIMIT, "the distinct files exceed the limit of 256 TiB");
    struct builder builder = {
        .request = request,
        .leaves = leaves,
        .old_length = leaves->text_length,
        .held_bytes = request->attractor->capacity * sizeof(struct interval) * 2 +
                      leaves->count * BYTES_PER_BLOCK,
    };
    if (builder.old_length == 0)
        choose_lengths(request, leaves);
    builder.prunes = leaves->leaf_shift != 0;
    leaves->text_length = request->text.length;
    builder.last_shift = leaves->leaf_shift;
    const bool built =
        (builder.old_length == request->text.length ||
         attractor_add(&builder.explicit, builder.old_length, request->text.length, error)) &&
        build_levels(&builder, error) && choose_leaves(&builder, error);
    attractor_free(&builder.explicit);
    for (uint32_t shift = 0; shift <= MAX_TOP_SHIFT; shift++)
        free(builder.levels[shift].blocks);
    return built;
}
