/* Makes the paper's tree smaller, in ways that leave it a Γ-tree. */
#include "text_index/tree/tree_builder.h"

enum {
    /* About a millisecond. */
    LEAVES_PER_TASK = 4096
};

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

static bool pins_start(struct pins *pins, const struct level *levels, const struct leaves *leaves,
                       gammafs_error *error)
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
    /* The walk goes leftwards, so it would meet these sources before their pointers. */
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++)
        for (size_t index = 0; index < levels[shift].count; index++)
            if (levels[shift].blocks[index].source > levels[shift].blocks[index].start)
                pin_source(pins, levels[shift].blocks[index].source, shift);
    return true;
}

/* Takes the block that ends last, and of those the longest. */
static bool take_last(struct level *remaining, const struct leaves *leaves, struct leaf *leaf,
                      bool *marked)
{
    uint64_t end = 0;
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++) {
        if (remaining[shift].count == 0)
            continue;
        const struct block *block = &remaining[shift].blocks[remaining[shift].count - 1];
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
 * Walks the tree from the right, parents first. A marked block with an earlier copy becomes a
 * pointer unless a source lies in it, and by then every pointer to its right has said so.
 */
bool tree_prune(const struct level *levels, struct leaves *leaves, gammafs_error *error)
{
    struct pins pins = {0};
    if (!pins_start(&pins, levels, leaves, error))
        return false;
    struct level remaining[MAX_TOP_SHIFT + 1];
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

struct alignment {
    const struct tree_request *request;
    struct leaves *leaves;
};

static bool continues_run(const struct leaves *leaves, size_t index)
{
    return index > 0 && index < leaves->count &&
           leaf_end(&leaves->items[index - 1]) == leaves->items[index].start;
}

/* Takes the runs of adjacent leaves that start in its share. No run depends on another's sources.
 */
static bool align_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct alignment *work = context;
    struct leaves *leaves = work->leaves;
    struct leaf *items = leaves->items;
    const size_t end = minimum(leaves->count, (task + 1) * LEAVES_PER_TASK);
    for (size_t first = task * LEAVES_PER_TASK; first < end; first++) {
        if (continues_run(leaves, first))
            continue;
        size_t last = first;
        for (; continues_run(leaves, last + 1); last++)
            follow_neighbour(work->request, leaves, &items[last + 1], &items[last]);
        for (; last > first; last--)
            follow_neighbour(work->request, leaves, &items[last - 1], &items[last]);
    }
    return true;
}

bool tree_align_sources(const struct tree_request *request, struct leaves *leaves,
                        gammafs_error *error)
{
    struct alignment work = {request, leaves};
    return job_run(request->job, divide_up(leaves->count, LEAVES_PER_TASK), align_task, &work,
                   error);
}
