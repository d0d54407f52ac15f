/* Matches the expressions of a plan in one line, or in one sequence as if it were a line. */
#ifndef GAMMAFS_QUERY_MATCH_LINE_MATCHER_H
#define GAMMAFS_QUERY_MATCH_LINE_MATCHER_H

#include "query/match/finder.h"

/* PCRE2 needs a line in one piece. */
#define MAX_LINE_BYTES (UINT64_C(2) << 30)

/* The progress of one term. */
struct regex_cursor {
    struct regex_span match; /* its next one in the current line */
    size_t proposal;         /* a position in its next line of the window that may match */
    bool gave_up;
    bool active; /* it is listed for the current line */
};

/* Makes the finder ready, with no term active. */
bool line_matcher_start(struct finder *finder, gammafs_error *error);
/* Lists a term for the next line, or the terms that a candidate's tag stands for. */
bool line_matcher_activate(struct finder *finder, size_t term, gammafs_error *error);
bool line_matcher_activate_tag(struct finder *finder, size_t tag, gammafs_error *error);
/*
 * Reports what `grep -o` prints for each active term, and an empty match if it is the first. In a
 * sequence, matches may overlap. `offset` is that of a line in the file, or a sequence in the text.
 */
enum flow line_matcher_run(struct finder *finder, gammafs_bytes line, uint64_t offset,
                           gammafs_error *error);

#endif
