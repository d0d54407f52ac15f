/* Checks X, Y, their heads, the grid and the filter against the text. The tries only propose, so
 * any will do. */
#include "text_index/occurrences/boundaries.h"

#include "text_index/occurrences/split_filter.h"

#include <stdlib.h>

enum {
    /* Keeps the check quick to cancel. */
    POINTS_PER_POLL = 4096
};

struct order_check {
    const struct boundaries *boundaries;
    const uint64_t *rows; /* of each column of the grid */
    const struct job *job;
};

static bool check_order(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct order_check *check = context;
    const struct boundaries *boundaries = check->boundaries;
    const enum side side = (enum side)index;
    const uint64_t count = boundaries->points.count;
    uint8_t keys[2][KEY_BYTES];
    uint64_t previous = 0;
    for (uint64_t rank = 0; rank < count; rank++) {
        const uint64_t span =
            column_get(&boundaries->points, side == SIDE_X ? check->rows[rank] : rank, error);
        if ((rank % POINTS_PER_POLL == 0 && !job_continues(check->job, error)) ||
            !boundaries_read_key(boundaries->tree, side, span, keys[rank % 2], KEY_BYTES, error))
            return false;
        /* A strict order also shows that no boundary stands twice, and so that none is missing. */
        const int order = rank == 0 ? -1 : memcmp(keys[1 - rank % 2], keys[rank % 2], KEY_BYTES);
        if (span == 0 || span > count || order > 0 || (order == 0 && previous >= span))
            return fail_damaged(error, boundaries->tree->sections.container,
                                "its boundaries are out of order");
        const struct column *heads = &boundaries->heads[side];
        if (heads->count > 0 && rank % TRIE_SAMPLE == 0 &&
            column_get(heads, rank / TRIE_SAMPLE, error) != key_head(keys[rank % 2]))
            return fail_damaged(error, heads->container, "a head does not fit its boundary");
        previous = span;
    }
    return true;
}

static bool check_filter(const struct gamma_tree *tree, const struct table_sink *sink,
                         gammafs_error *error)
{
    struct numbers grams = {0};
    bool sound = true;
    for (uint64_t span = 1; sound && span < tree->span_count; span++) {
        const uint64_t position = gamma_tree_span_start(tree, span, error);
        const uint64_t start = excess(position, SPLIT_REACH);
        const size_t length = minimum(tree->length, position + SPLIT_REACH) - start;
        uint8_t bytes[2 * SPLIT_REACH];
        sound = gamma_tree_extract(tree, tree->start + start, length, bytes, error) &&
                split_filter_collect(bytes, length, position - start, &grams, error);
    }
    sound = sound && split_filter_write(&grams, sink, error);
    numbers_free(&grams);
    return sound;
}

bool boundaries_verify(const struct boundaries *boundaries, const struct job *job,
                       gammafs_error *error)
{
    const struct table_sink sink = {.expected = boundaries->tree->sections};
    const uint64_t count = boundaries->points.count;
    uint64_t *rows = allocate(count, sizeof *rows, error);
    if (rows == NULL)
        return false;
    for (uint64_t column = 0; column < count; column++)
        rows[column] = grid_row(&boundaries->grid, column, error);
    struct order_check check = {boundaries, rows, job};
    const bool sound = !failed(error) && job_run(job, SIDES, check_order, &check, error) &&
                       grid_write(rows, count, &sink, error);
    free(rows);
    return sound && check_filter(boundaries->tree, &sink, error);
}
