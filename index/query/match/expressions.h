/* What the matchers of expressions share: their state, and their part in the lookup's passes. */
#ifndef GAMMAFS_QUERY_MATCH_EXPRESSIONS_H
#define GAMMAFS_QUERY_MATCH_EXPRESSIONS_H

#include "query/pattern/plan.h"
#include "query/pattern/regex_set.h"

/* The plan's compiled state. Each set is NULL until a scan or a pass needs it. */
struct expression_sets {
    struct regex_set *all;  /* a member is a term */
    struct regex_set *pass; /* a member is an index of the terms of the pass over distinct lines */
};

/* The progress of one term. */
struct regex_cursor {
    struct regex_span match; /* the term's next match in the current line */
    bool active;             /* the term is listed for the current line */
};

struct expression_scratch {
    struct regex_scratch *regex;
    struct regex_scan *scan;
    struct regex_scan *pass_scan;
    struct regex_cursor *cursors; /* one for each term */
    struct numbers active;        /* the terms that may match in the current line */
    struct buffer decoded;        /* a line that was not UTF-8 */
    struct buffer sequence;
    uint64_t reach; /* of all terms in bytes, or 0 until a long line needs it */
};

/* Orders two terms' matches. Where matches may not overlap, the longer one wins a tie. */
static inline bool match_comes_first(const struct plan *plan, struct regex_span match,
                                     struct regex_span other, bool has_earlier_term)
{
    if (match.start != other.start)
        return match.start < other.start;
    return plan->disjoint && match.end != other.end ? match.end > other.end : has_earlier_term;
}

/*
 * Completes the place of a match where only sequences are searched, and tells whether it is a hit.
 * The caller checks `error`.
 */
bool expressions_place_match(const struct finder *finder, struct match *match,
                             gammafs_error *error);

/* Makes a set of regex_for_lines() of the listed terms, or of all if `terms` is NULL. */
struct regex_set *expressions_make_set(const struct plan *plan, const struct kernels *kernels,
                                       const struct numbers *terms, gammafs_error *error);
/* Makes a thread's scan with a set, unless it has one. */
bool expressions_start_scan(struct expression_scratch *scratch, struct regex_scan **scan,
                            const struct regex_set *set, const struct job *job,
                            gammafs_error *error);

/* The matcher's functions of the same names. A scratch starts with a struct expression_scratch. */
bool expressions_compile(struct plan *plan, gammafs_error *error);
void expressions_free_compiled(struct plan *plan);
gammafs_bytes expressions_expression(const struct term *term);
bool expressions_complete(struct finder *finder, struct match *match, gammafs_error *error);
bool expressions_prepare_lines(struct plan *plan, const struct kernels *kernels,
                               const struct numbers *terms, gammafs_error *error);
bool expressions_name_lines(const struct line_block *block, gammafs_error *error);
size_t expressions_describe_windows(const struct plan *plan, struct nfa *nfa, gammafs_error *error);

#endif
