/* Marks the blocks near the attractor, level by level, and finds a source for each of the rest. */
#include "text_index/tree/tree_builder.h"

#include <stdlib.h>

enum {
    /* Where n/γ is small, a top level of the paper's length would be all marked. */
    LEAST_TOP_SHIFT = 12,
    /*
     * A marked block with more positions of the attractor seldom has a copy. Trying all such blocks
     * took a third longer on source code, and saved a thousandth of its size.
     */
    MOST_POSITIONS = 16,
    /* The memory for a listed block, with its share of the tables that find its source. */
    BYTES_PER_BLOCK = 2 * sizeof(struct tree_block),
    /* The memory that the stages after the tree hold, for the sorting of X and Y above all. */
    BYTES_PER_LEAF = 32,
    BYTES_PER_SPAN = 112,
    /* An align_task() takes about a millisecond. */
    LEAVES_PER_TASK = 4096
};

/* The blocks of one level that have a source: the unmarked ones, and those that may be pruned. */
struct tree_level {
    struct tree_block *blocks; /* by start */
    size_t count;
    size_t capacity;
};

/* The builder keeps any set of positions as a struct attractor: a list of sorted intervals. */
struct builder {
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
static struct interval surroundings(const struct builder *builder, struct interval interval,
                                    uint32_t shift)
{
    const uint64_t reach = power_of_two(shift) - 1;
    return (struct interval){maximum(builder->request->start, excess(interval.start, reach)),
                             minimum(builder->request->text.length, interval.end + reach)};
}

/* Where sources may lie: in the references, and around the attractor. */
static bool find_areas(const struct builder *builder, uint32_t shift, struct attractor *areas,
                       gammafs_error *error)
{
    const struct references *references = builder->request->references;
    for (size_t index = 0; references != NULL && index < references->count; index++) {
        const struct reference reference = references->items[index];
        if (!attractor_add(areas, reference.start, reference.start + reference.length, error))
            return false;
    }
    const struct attractor *attractor = builder->request->attractor;
    for (size_t index = 0; index < attractor->count; index++) {
        const struct interval area = surroundings(builder, attractor->intervals[index], shift);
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
static enum flow list_blocks(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    const struct attractor *attractor = builder->request->attractor;
    const uint64_t length = power_of_two(shift);
    const uint64_t most =
        excess(builder->request->job->memory, builder->held_bytes) / BYTES_PER_BLOCK;
    struct tree_level *level = &builder->levels[shift];
    size_t near = 0;
    size_t inside = 0;
    for (size_t index = 0; index < builder->explicit.count; index++) {
        const struct interval range = builder->explicit.intervals[index];
        for (uint64_t start = align_up(range.start, shift); start + length <= range.end;
             start += length) {
            const bool marked = positions_within(attractor, &near, excess(start + 1, length),
                                                 start + 2 * length - 1) != 0;
            if (marked &&
                (!builder->prunes || positions_within(attractor, &inside, start, start + length) >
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

static bool keep_blocks_with_sources(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    struct tree_level *level = &builder->levels[shift];
    size_t kept = 0;
    for (size_t index = 0; index < level->count; index++) {
        const struct tree_block block = level->blocks[index];
        if (block.source != NO_SOURCE)
            level->blocks[kept++] = block;
        /* In a later segment the copy may reach out of a reference. The block then stays marked. */
        else if (!block.marked && builder->request->start == 0)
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
    const struct tree_level *level = &builder->levels[shift];
    struct attractor marked = {0};
    size_t next = 0;
    for (size_t index = 0; index < builder->explicit.count && !failed(error); index++) {
        struct interval range = builder->explicit.intervals[index];
        for (; next < level->count && level->blocks[next].start < range.end; next++) {
            const struct tree_block block = level->blocks[next];
            if (block.marked)
                continue;
            attractor_add(&marked, range.start, block.start, error);
            range.start = block.start + power_of_two(shift);
        }
        attractor_add(&marked, range.start, range.end, error);
    }
    attractor_free(&builder->explicit);
    builder->explicit = marked;
    return !failed(error);
}

static bool build_level(struct builder *builder, uint32_t shift, gammafs_error *error)
{
    const struct tree_request *request = builder->request;
    struct tree_level *level = &builder->levels[shift];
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

/* ---- Pruning, which makes the paper's tree smaller in ways that leave it a Γ-tree ---- */

/* For each level, a bit for each block that must stay marked because a source lies in it. */
struct pins {
    uint8_t *bits;
    uint64_t bytes;
    uint64_t first_bit[MAX_TOP_SHIFT + 1];
    uint32_t top_shift;
};

static bool is_pinned(const struct pins *pins, uint64_t position, uint32_t shift)
{
    const uint64_t bit = pins->first_bit[shift] + (position >> shift);
    return (pins->bits[bit / 8] >> bit % 8 & 1) != 0;
}

static void pin_block(struct pins *pins, uint64_t position, uint32_t shift)
{
    for (; shift <= pins->top_shift && !is_pinned(pins, position, shift); shift++) {
        const uint64_t bit = pins->first_bit[shift] + (position >> shift);
        pins->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
}

static void pin_source(struct pins *pins, uint64_t source, uint32_t shift)
{
    pin_block(pins, source, shift);
    pin_block(pins, source + power_of_two(shift) - 1, shift);
}

static bool pins_start(struct pins *pins, const struct tree_level *levels,
                       const struct leaves *leaves, gammafs_error *error)
{
    uint64_t bits = 0;
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++) {
        pins->first_bit[shift] = bits;
        bits += (leaves->text_length >> shift) + 1;
    }
    pins->top_shift = leaves->top_shift;
    pins->bytes = divide_up(bits, 8);
    pins->bits = region_map(pins->bytes, error);
    if (pins->bits == NULL)
        return false;
    /* These sources lie to the right of their pointers, so prune() would meet them too early. */
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++)
        for (size_t index = 0; index < levels[shift].count; index++)
            if (levels[shift].blocks[index].source > levels[shift].blocks[index].start)
                pin_source(pins, levels[shift].blocks[index].source, shift);
    return true;
}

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
    if (!pins_start(&pins, levels, leaves, error))
        return false;
    struct tree_level remaining[MAX_TOP_SHIFT + 1];
    memcpy(remaining, levels, sizeof remaining);
    leaves->count = 0;
    uint64_t covered_from = UINT64_MAX;
    struct leaf leaf = {0};
    bool marked = false;
    while (take_last(remaining, leaves, &leaf, &marked)) {
        if (leaf.start >= covered_from || (marked && is_pinned(&pins, leaf.start, leaf.shift)))
            continue;
        if (!leaves_push(leaves, leaf, error))
            break;
        pin_source(&pins, leaf.source, leaf.shift);
        covered_from = leaf.start;
    }
    region_unmap(pins.bits, pins.bytes);
    for (size_t low = 0, high = leaves->count; low + 1 < high; low++, high--) {
        const struct leaf other = leaves->items[low];
        leaves->items[low] = leaves->items[high - 1];
        leaves->items[high - 1] = other;
    }
    return !failed(error);
}

/* Gives `leaf` the source that lines up with its neighbour's, where that is a true source. */
static void follow_neighbour(const struct tree_request *request, struct leaves *leaves,
                             struct leaf *leaf, const struct leaf *neighbour)
{
    const struct text text = request->text;
    const uint64_t source = neighbour->source + (leaf->start - neighbour->start);
    const uint64_t length = power_of_two(leaf->shift);
    if (source != leaf->source && source <= text.length - length &&
        job_fetch_equals(request->job, text.bytes + source, text.bytes + leaf->start, length) &&
        leaves_allow_source(leaves, source, leaf->shift) &&
        (source >= request->start ||
         reference_holding(request->references, source, length) != NULL))
        leaf->source = source;
}

static bool continues_run(const struct leaves *leaves, size_t index)
{
    return index > 0 && index < leaves->count &&
           leaf_end(&leaves->items[index - 1]) == leaves->items[index].start;
}

/*
 * Changes sources so that leaves continue each other where they can, which makes fewer spans. The
 * runs of adjacent leaves are independent, and a task takes those that start in its share.
 */
static bool align_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct builder *builder = context;
    struct leaves *leaves = builder->leaves;
    struct leaf *items = leaves->items;
    const size_t end = minimum(leaves->count, (task + 1) * LEAVES_PER_TASK);
    for (size_t first = task * LEAVES_PER_TASK; first < end; first++) {
        if (continues_run(leaves, first))
            continue;
        size_t last = first;
        for (; continues_run(leaves, last + 1); last++)
            follow_neighbour(builder->request, leaves, &items[last + 1], &items[last]);
        for (; last > first; last--)
            follow_neighbour(builder->request, leaves, &items[last - 1], &items[last]);
    }
    return true;
}

/* ---- The whole tree ---- */

/* Gives up levels until the later stages can hold the leaves. */
static bool choose_leaves(struct builder *builder, gammafs_error *error)
{
    const struct tree_request *request = builder->request;
    struct leaves *leaves = builder->leaves;
    do {
        if (!prune(builder->levels, leaves, error) ||
            (builder->prunes && !job_run(request->job, divide_up(leaves->count, LEAVES_PER_TASK),
                                         align_task, builder, error)))
            return false;
        if (leaves->count * BYTES_PER_LEAF + leaves_count_spans(leaves) * BYTES_PER_SPAN <=
            request->job->memory)
            return true;
    } while (drop_levels(builder, leaves->leaf_shift, error));
    return false;
}

static void choose_lengths(const struct tree_request *request, struct leaves *leaves)
{
    const uint64_t length = request->text.length - request->start;
    const struct attractor *attractor = request->attractor;
    leaves->leaf_shift =
        request->leaf_bytes == 0 ? request->policy.leaf_shift : bit_width(request->leaf_bytes) - 1;
    /*
     * The top level has the paper's n/γ bytes with --leaf 1. Otherwise it goes by the attractor's
     * intervals: positions come in clusters, and longer blocks between the clusters still repeat.
     */
    uint64_t top =
        request->leaf_bytes == 1
            ? bit_width(excess(divide_up(length, maximum(attractor->size, 1)), 1))
            : maximum(LEAST_TOP_SHIFT, bit_width(length / maximum(attractor->count, 1)) + 1);
    if (request->leaf_bytes == 0)
        top -= request->policy.skipped_levels;
    top = minimum(
        top, minimum(bit_width(length), request->start == 0 ? MAX_TOP_SHIFT : SEGMENT_TOP_SHIFT));
    leaves->top_shift = (uint32_t)maximum(top, leaves->leaf_shift);
}

const struct reference *reference_holding(const struct references *references, uint64_t start,
                                          uint64_t length)
{
    if (references->count == 0)
        return NULL;
    const struct reference *last = &references->items[last_key_up_to(
        SORTED_KEYS(references->items, references->count, start), start)];
    return last->start <= start && start + length <= last->start + last->length ? last : NULL;
}

/*
 * Makes positions count from the start of the segment, and moves each source that lies in a
 * reference to the earlier text that the reference copies.
 */
static void leave_references(const struct tree_request *request, struct leaves *leaves)
{
    leaves->text_length -= request->start;
    for (size_t index = 0; index < leaves->count; index++) {
        struct leaf *leaf = &leaves->items[index];
        leaf->start -= request->start;
        if (leaf->source >= request->start) {
            leaf->source -= request->start;
            continue;
        }
        const struct reference *reference = reference_holding(request->references, leaf->source, 1);
        leaf->source += earlier_origin(leaves->text_length) + reference->origin - reference->start;
    }
}

bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error)
{
    struct builder builder = {
        .request = request,
        .leaves = leaves,
        .held_bytes = request->attractor->capacity * sizeof(struct interval) * 2,
    };
    choose_lengths(request, leaves);
    builder.prunes = leaves->leaf_shift != 0;
    leaves->text_length = request->text.length;
    const bool built =
        attractor_add(&builder.explicit, request->start, request->text.length, error) &&
        build_levels(&builder, error) && choose_leaves(&builder, error);
    if (built && request->start > 0)
        leave_references(request, leaves);
    attractor_free(&builder.explicit);
    for (uint32_t shift = 0; shift <= MAX_TOP_SHIFT; shift++)
        free(builder.levels[shift].blocks);
    return built;
}
