/*
 * The grid G (section 3.1): one point in each column and each row, as a wavelet matrix. It reports
 * the points in a rectangle in O(lg w) each.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_GRID_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_GRID_H

#include "container/table_sink.h"
#include "format/text_index.h"
#include "kernels/kernels.h"

struct grid {
    const struct kernels *kernels;
    uint64_t count;
    uint32_t levels;
    uint64_t blocks_per_level;
    struct column bits;
    struct column ranks; /* the ones in its level before each block of bits */
    struct column zeros; /* how many zeros each level has */
};

/* `rows[x]` is the row of the point in column x. The array is left in another order. */
bool grid_write(uint64_t *rows, uint64_t count, const struct table_sink *sink,
                gammafs_error *error);
bool grid_open(struct grid *grid, struct section_group sections, const struct kernels *kernels,
               uint64_t count, gammafs_error *error);

/* The row of the point in a column. */
uint64_t grid_row(const struct grid *grid, uint64_t column, gammafs_error *error);

typedef enum flow (*grid_visitor)(void *context, uint64_t row, gammafs_error *error);

/* Visits the row of each point in a rectangle. */
enum flow grid_report(const struct grid *grid, struct interval columns, struct interval rows,
                      grid_visitor visit, void *context, gammafs_error *error);

#endif
