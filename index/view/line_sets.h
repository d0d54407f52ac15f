/*
 * Compares two snapshots by their matching lines, for --history and --log. A line is a path and a
 * text. A set is one line or a sequence of smaller sets, and equal sets have one number. So a
 * comparison skips what the snapshots share, and takes time by what differs.
 */
#ifndef GAMMAFS_VIEW_LINE_SETS_H
#define GAMMAFS_VIEW_LINE_SETS_H

#include "support/interner.h"

/* The caller gives numbers to paths and texts. */
struct matching_line {
    uint32_t path;
    uint32_t text;
};

/* Starts zeroed. The empty set is 0, and any other has a higher number than its parts. */
struct line_sets {
    struct interner keys; /* key n holds the parts of set n + 1, or a 0 and then its line */
    /* The result of line_sets_compare(): single lines, in the order of the set that has them. */
    struct numbers came;
    struct numbers went;
    /* Room to compare in. */
    uint32_t *weights; /* for each set; all 0 between two calls */
    size_t weight_count;
    size_t weight_capacity;
    struct numbers weighed;
    struct numbers pending;
};

/* Both give a set, or 0 on failure. There is at least one part, and no line is in two parts. */
uint32_t line_sets_add_line(struct line_sets *sets, struct matching_line line,
                            gammafs_error *error);
uint32_t line_sets_unite(struct line_sets *sets, const uint32_t *parts, size_t count,
                         gammafs_error *error);
/* The line of a set that is one line. */
struct matching_line line_sets_line(const struct line_sets *sets, uint64_t set);

/* Finds the lines of `set` that no parent has, and those that every parent has and `set` lacks. */
bool line_sets_compare(struct line_sets *sets, uint64_t set, const uint64_t *parents,
                       size_t parent_count, gammafs_error *error);
void line_sets_free(struct line_sets *sets);

#endif
