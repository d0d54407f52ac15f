/*
 * Sets of lines, in which a line is a path and a text. A set is one line, or a sequence of smaller
 * sets, and equal ones have one number. So two snapshots are compared in time by what differs.
 */
#ifndef GAMMAFS_VIEW_LINE_SETS_H
#define GAMMAFS_VIEW_LINE_SETS_H

#include "support/interner.h"

/* The caller gives numbers to paths and texts. */
struct line {
    uint32_t path;
    uint32_t text;
};

/* Starts zeroed. The empty set is 0, and any other has a higher number than its parts. */
struct line_sets {
    struct interner keys; /* of set n + 1: its parts, or a 0 and then its line */
    /* The answer of line_sets_compare(): sets of one line, in the order of the set that has them.
     */
    struct numbers came;
    struct numbers went;
    /* Room to compare in. */
    uint32_t *weights; /* for each set; all 0 between two calls */
    size_t weight_count;
    size_t weight_capacity;
    struct numbers weighed;
    struct numbers pending;
};

/* Each gives 0 on failure. No line is in two of the parts, and there is at least one part. */
uint32_t line_sets_add_line(struct line_sets *sets, struct line line, gammafs_error *error);
uint32_t line_sets_unite(struct line_sets *sets, const uint32_t *parts, size_t count,
                         gammafs_error *error);
/* Of a set of one line. */
struct line line_sets_line(const struct line_sets *sets, uint64_t set);

/* Finds the lines of `set` that no parent has, and the lines of all parents that `set` lacks. */
bool line_sets_compare(struct line_sets *sets, uint64_t set, const uint64_t *parents,
                       size_t parent_count, gammafs_error *error);
void line_sets_free(struct line_sets *sets);

#endif
