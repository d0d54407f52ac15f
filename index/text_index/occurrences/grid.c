/* Builds the wavelet matrix, and reports the points of a rectangle from it. */
#include "text_index/occurrences/grid.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    BLOCK_BYTES = GRID_BLOCK_BITS / 8,
    /* A rank reads one block of each level, so small chunks keep a first search cheap. */
    BITS_CHUNK_SHIFT = 12
};

static uint32_t level_count(uint64_t count)
{
    return bit_width(excess(count, 1));
}

/* Stores one bit of each row, moves the rows whose bit is 0 to the front, and counts those rows. */
static uint64_t fill_level(uint64_t *rows, uint64_t *spare, uint64_t count, uint32_t bit,
                           uint8_t *bits, uint64_t *ranks)
{
    uint64_t ones = 0;
    for (uint64_t index = 0; index < count; index++) {
        if (index % GRID_BLOCK_BITS == 0)
            ranks[index / GRID_BLOCK_BITS] = ones;
        const uint64_t row = rows[index];
        const uint64_t one = row >> bit & 1;
        bits[index / 8] |= (uint8_t)(one << index % 8);
        spare[ones] = row;
        rows[index - ones] = row;
        ones += one;
    }
    if (count % GRID_BLOCK_BITS == 0)
        ranks[count / GRID_BLOCK_BITS] = ones;
    memcpy(rows + count - ones, spare, ones * sizeof *rows);
    return count - ones;
}

bool grid_write(uint64_t *rows, uint64_t count, const struct table_sink *sink, gammafs_error *error)
{
    const uint32_t levels = level_count(count);
    const uint64_t blocks = count / GRID_BLOCK_BITS + 1;
    uint64_t zeros[64];
    uint64_t *spare = allocate(count, sizeof *spare, error);
    uint8_t *bits = allocate_zeroed(levels * blocks, BLOCK_BYTES, error);
    uint64_t *ranks = allocate(levels * blocks, sizeof *ranks, error);
    bool written = spare != NULL && bits != NULL && ranks != NULL;
    for (uint32_t level = 0; written && level < levels; level++)
        zeros[level] = fill_level(rows, spare, count, levels - 1 - level,
                                  bits + level * blocks * BLOCK_BYTES, ranks + level * blocks);
    written = written &&
              sink_bytes(sink, SECTION_GRID_BITS, bits, levels * blocks * BLOCK_BYTES,
                         BITS_CHUNK_SHIFT, error) &&
              sink_table(sink, SECTION_GRID_RANKS, ranks, levels * blocks, error) &&
              sink_numbers(sink, SECTION_GRID_ZEROS, zeros, levels, CHUNK_MIN_SHIFT, error);
    free(spare);
    free(bits);
    free(ranks);
    return written;
}

bool grid_open(struct grid *grid, struct section_group sections, const struct kernels *kernels,
               uint64_t count, gammafs_error *error)
{
    *grid = (struct grid){.kernels = kernels,
                          .count = count,
                          .levels = level_count(count),
                          .blocks_per_level = count / GRID_BLOCK_BITS + 1};
    if (!group_bytes(sections, SECTION_GRID_BITS, &grid->bits, error) ||
        !group_numbers(sections, SECTION_GRID_RANKS, &grid->ranks, error) ||
        !group_numbers(sections, SECTION_GRID_ZEROS, &grid->zeros, error))
        return false;
    return grid->bits.count == grid->levels * grid->blocks_per_level * BLOCK_BYTES ||
           fail_damaged(error, sections.container, "its grid does not fit its tree");
}

/* The ones before `index` in a level, and the bit at `index`. */
static inline uint64_t rank(const struct grid *grid, uint32_t level, uint64_t index, bool *bit,
                            gammafs_error *error)
{
    const uint64_t block = level * grid->blocks_per_level + index / GRID_BLOCK_BITS;
    /* A chunk holds whole blocks. */
    if (!column_ready(&grid->bits, block * BLOCK_BYTES, error))
        return 0;
    const uint8_t *bits = grid->bits.bytes + block * BLOCK_BYTES;
    *bit = (bits[index % GRID_BLOCK_BITS / 8] >> index % 8 & 1) != 0;
    return column_get(&grid->ranks, block, error) +
           grid->kernels->count_bits(bits, index % GRID_BLOCK_BITS);
}

uint64_t grid_row(const struct grid *grid, uint64_t column, gammafs_error *error)
{
    uint64_t row = 0;
    for (uint32_t level = 0; level < grid->levels; level++) {
        bool bit = false;
        const uint64_t ones = rank(grid, level, minimum(column, grid->count), &bit, error);
        const uint64_t zeros = column_get(&grid->zeros, level, error);
        column = bit ? zeros + ones : column - ones;
        row = row << 1 | bit;
    }
    return row;
}

struct report {
    const struct grid *grid;
    struct interval rows;
    grid_visitor visit;
    void *context;
};

/* `columns` holds the points whose rows start with the `level` bits of `prefix`. */
static enum flow descend(const struct report *report, uint32_t level, uint64_t prefix,
                         struct interval columns, gammafs_error *error)
{
    const struct grid *grid = report->grid;
    const uint32_t rest = grid->levels - level;
    if (columns.start == columns.end || prefix << rest >= report->rows.end ||
        (prefix + 1) << rest <= report->rows.start)
        return FLOW_CONTINUE;
    if (columns.start > columns.end || columns.end > grid->count)
        return flow_after(
            fail_damaged(error, grid->bits.container, "the ranks of its grid are wrong"));
    if (rest == 0)
        return report->visit(report->context, prefix, error);
    bool bit = false;
    const uint64_t before = rank(grid, level, columns.start, &bit, error);
    const uint64_t through = rank(grid, level, columns.end, &bit, error);
    const uint64_t zeros = column_get(&grid->zeros, level, error);
    if (failed(error))
        return FLOW_FAILED;
    const enum flow flow =
        descend(report, level + 1, prefix << 1,
                (struct interval){columns.start - before, columns.end - through}, error);
    return flow != FLOW_CONTINUE
               ? flow
               : descend(report, level + 1, prefix << 1 | 1,
                         (struct interval){zeros + before, zeros + through}, error);
}

enum flow grid_report(const struct grid *grid, struct interval columns, struct interval rows,
                      grid_visitor visit, void *context, gammafs_error *error)
{
    const struct report report = {grid, rows, visit, context};
    return descend(&report, 0, 0, columns, error);
}
