/*
 * Builds the tree from the copies that the parse knows, without reading the text. A block inside a
 * copy is chased from copy to copy, up to an occurrence that lies inside none. That occurrence
 * holds a position of the attractor, as the paper's sources do. Text outside the copies is literal,
 * and costs no work.
 */
#include "text_index/tree/construction.h"

#include <stdlib.h>

enum {
    /* Any earlier occurrence can be a source, so a chase may end early to bound the time. */
    MOST_STEPS = 1 << 12,
    /* The memory for a block, its share of the directory, and the leaves that it becomes. */
    BYTES_PER_BLOCK = 2 * sizeof(struct leaf) + 8,
    BLOCKS_PER_TASK = 1 << 14
};

struct chaser {
    const struct tree_request *request;
    struct copies copies;
    struct start_directory copy_directory;
    /* The longest blocks that lie inside copies. Those above `shift` have been chased. */
    struct leaves blocks;
    struct start_directory block_directory;
    uint32_t shift;
    struct pins pins;
    struct leaves *leaves;
};

/* ---- Chasing ---- */

static inline const struct text_copy *copy_holding(const struct chaser *chaser, uint64_t start,
                                                   uint64_t length)
{
    const struct copies *copies = &chaser->copies;
    const struct text_copy *copy = &copies->items[start_directory_find(
        &chaser->copy_directory, SORTED_KEYS(copies->items, copies->count, start), start)];
    return copy->start <= start && start + length <= copy->end ? copy : NULL;
}

/* A copy that overlaps its source is periodic, so one step crosses all of its periods. */
static inline uint64_t step_back(const struct text_copy *copy, uint64_t position)
{
    const uint64_t offset = position - copy->start;
    const uint64_t distance = copy->start - copy->source;
    return copy->source + (offset < distance ? offset : offset % distance);
}

/*
 * The earliest known occurrence of the 2^shift bytes at `position`. Through the copies alone, a
 * line would visit each version of its file. A longer block that holds it has made most of that
 * way.
 */
static uint64_t chase(const struct chaser *chaser, uint64_t position, uint32_t shift)
{
    const struct leaves *blocks = &chaser->blocks;
    const uint64_t length = power_of_two(shift);
    for (uint32_t step = 0; step < MOST_STEPS; step++) {
        const struct leaf *block = &blocks->items[start_directory_find(
            &chaser->block_directory, SORTED_KEYS(blocks->items, blocks->count, start), position)];
        if (block->shift > shift && block->start <= position &&
            position + length <= leaf_end(block)) {
            position -= block->start - block->source;
            continue;
        }
        const struct text_copy *copy = copy_holding(chaser, position, length);
        if (copy == NULL)
            break;
        position = step_back(copy, position);
    }
    return position;
}

/*
 * Gives each copy the earliest source that it has as a whole. A header that a million files share
 * is then one step from its first occurrence.
 */
static void shorten_chains(const struct chaser *chaser)
{
    for (size_t index = 0; index < chaser->copies.count; index++) {
        struct text_copy *copy = &chaser->copies.items[index];
        for (uint32_t step = 0; step < MOST_STEPS; step++) {
            const struct text_copy *holder =
                copy_holding(chaser, copy->source, copy->end - copy->start);
            if (holder == NULL)
                break;
            copy->source = step_back(holder, copy->source);
        }
    }
}

/* Cuts the copies into blocks, each as long as it can be. Stops if they do not fit in memory. */
static enum flow list_blocks(struct chaser *chaser, gammafs_error *error)
{
    const struct tree_request *request = chaser->request;
    const struct copies *copies = &chaser->copies;
    const uint64_t leaf_bytes = power_of_two(chaser->leaves->leaf_shift);
    const uint64_t most =
        excess(request->job->memory, copies->count * sizeof *copies->items +
                                         request->attractor->count * sizeof(struct interval)) /
        BYTES_PER_BLOCK;
    chaser->blocks.count = 0;
    uint64_t start = 0;
    for (size_t index = 0; index < copies->count; index++) {
        const struct text_copy *copy = &copies->items[index];
        const uint64_t next = index + 1 < copies->count ? copy[1].start : UINT64_MAX;
        start = maximum(start, divide_up(copy->start, leaf_bytes) * leaf_bytes);
        while (start < next && start + leaf_bytes <= copy->end) {
            const uint32_t shift = longest_block(start, copy->end, chaser->leaves->top_shift);
            if (chaser->blocks.count == most)
                return FLOW_STOP;
            if (!leaves_push(&chaser->blocks, (struct leaf){start, step_back(copy, start), shift},
                             error))
                return FLOW_FAILED;
            start += power_of_two(shift);
        }
    }
    return FLOW_CONTINUE;
}

static bool chase_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct chaser *chaser = context;
    const size_t end = minimum(chaser->blocks.count, (task + 1) * BLOCKS_PER_TASK);
    for (size_t index = task * BLOCKS_PER_TASK; index < end; index++) {
        struct leaf *block = &chaser->blocks.items[index];
        if (block->shift == chaser->shift)
            block->source = chase(chaser, block->source, block->shift);
    }
    return true;
}

/* A chase reads only longer blocks than its own, so the blocks of one length are independent. */
static bool chase_blocks(struct chaser *chaser, gammafs_error *error)
{
    const struct job *job = chaser->request->job;
    const struct leaves *leaves = chaser->leaves;
    for (uint32_t shift = leaves->top_shift + 1; shift-- > leaves->leaf_shift;) {
        job_progress(job, "building the tree", leaves->top_shift - shift,
                     leaves->top_shift - leaves->leaf_shift + 1);
        chaser->shift = shift;
        if (!job_run(job, divide_up(chaser->blocks.count, BLOCKS_PER_TASK), chase_task, chaser,
                     error))
            return false;
    }
    return true;
}

/* ---- Marking ---- */

/*
 * Makes a block a pointer, or marks it and places its halves. Blocks are placed from the right, so
 * every pointer that has its source in this block has pinned it by now.
 */
static bool place(struct chaser *chaser, struct leaf block, gammafs_error *error)
{
    if (!pins_hold(&chaser->pins, block.start, block.shift) &&
        block.source + power_of_two(block.shift) <= block.start) {
        pins_add_source(&chaser->pins, block.source, block.shift);
        return leaves_push(chaser->leaves, block, error);
    }
    if (block.shift == chaser->leaves->leaf_shift)
        return true;
    const uint32_t shift = block.shift - 1;
    for (uint64_t half = 2; half-- > 0;) {
        const uint64_t offset = half << shift;
        const uint64_t source = chase(chaser, block.source + offset, shift);
        if (!place(chaser, (struct leaf){block.start + offset, source, shift}, error))
            return false;
    }
    return true;
}

static bool place_blocks(struct chaser *chaser, gammafs_error *error)
{
    if (!pins_start(&chaser->pins, chaser->leaves, error))
        return false;
    bool placed = true;
    for (size_t index = chaser->blocks.count; placed && index-- > 0;)
        placed = (index % BLOCKS_PER_TASK != 0 || job_continues(chaser->request->job, error)) &&
                 place(chaser, chaser->blocks.items[index], error);
    pins_free(&chaser->pins);
    leaves_reverse(chaser->leaves);
    return placed;
}

static bool build_leaves(struct chaser *chaser, gammafs_error *error)
{
    const struct copies *copies = &chaser->copies;
    const struct leaves *blocks = &chaser->blocks;
    const uint64_t length = chaser->request->text.length;
    if (!start_directory_make(&chaser->copy_directory,
                              SORTED_KEYS(copies->items, copies->count, start), length, error))
        return false;
    shorten_chains(chaser);
    while (list_blocks(chaser, error) == FLOW_STOP)
        if (!tree_drop_levels(chaser->request->leaf_bytes, chaser->leaves,
                              chaser->leaves->leaf_shift, error))
            return false;
    return !failed(error) &&
           start_directory_make(&chaser->block_directory,
                                SORTED_KEYS(blocks->items, blocks->count, start), length, error) &&
           chase_blocks(chaser, error) && place_blocks(chaser, error);
}

bool leaves_from_copies(const struct tree_request *request, struct leaves *leaves,
                        gammafs_error *error)
{
    struct chaser chaser = {
        .request = request, .copies = request->attractor->copies, .leaves = leaves};
    const bool built = build_leaves(&chaser, error);
    free(chaser.copy_directory.entries);
    free(chaser.block_directory.entries);
    leaves_free(&chaser.blocks);
    return built;
}
