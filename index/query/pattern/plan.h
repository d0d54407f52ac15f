/* A plan is a query's patterns, checked and compiled, and what the search is to report of them. */
#ifndef GAMMAFS_QUERY_PATTERN_PLAN_H
#define GAMMAFS_QUERY_PATTERN_PLAN_H

#include "query/matcher.h"
#include "query/pattern/options.h"

enum {
    MAX_PATTERNS = 10000000,
    EXPRESSION_MODES = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_EXTENDED | GAMMAFS_MODE_BASIC
};

/* What the text of each term is. Only fixed patterns in Unicode have the last two (unicode.h). */
enum term_form {
    TERMS_TYPED, /* a whole pattern */
    TERMS_SPELT, /* one spelling of the start of a pattern */
    TERMS_FOLDED /* a whole pattern in one case, which only a scan can find */
};

/* A term is a distinct pattern, or one of the several forms that a pattern is searched in. */
#define MESSAGES_HOLD_NO_SEQUENCES "commit messages hold no sequences to search"

struct term {
    gammafs_bytes text; /* what is searched for */
    const gammafs_pattern *pattern;
    uint64_t index;       /* of the pattern in the query */
    uint32_t rest_length; /* the bytes at the end of the pattern that `text` does not spell */
    bool is_encoded;      /* it serves the lines that are not UTF-8, but in the plan's encoding */
    bool has_lower_case;  /* `text` holds a letter from a to z */
    void *compiled;       /* the matcher's own */
};

static inline gammafs_bytes pattern_text(const gammafs_pattern *pattern)
{
    return (gammafs_bytes){pattern->bytes, pattern->length};
}

static inline gammafs_bytes term_rest(const struct term *term)
{
    return (gammafs_bytes){term->pattern->bytes + (term->pattern->length - term->rest_length),
                           term->rest_length};
}

/* The text has only a short stub of zeros for each hole of a file. This is what that hides. */
struct zero_traits {
    bool eludes_index;   /* a seed may lie in the part of a hole that the text lacks */
    bool measures_holes; /* a pattern may match a hole otherwise than it matches the stub */
};

struct plan {
    const gammafs_query *query;
    struct pattern_options options;
    /* Longest first, which is also the order of the hits at one offset. */
    struct term *terms;
    size_t term_count;
    enum term_form term_form;
    struct matcher matcher;
    void *compiled; /* the matcher's own */
    struct zero_traits zeros;

    /* What is reported. A view may set the last three before the search starts. */
    uint64_t max_lines; /* the most lines of one file, or 0 for all */
    bool invert;        /* the lines without a match */
    bool skips_binary;
    bool circular;       /* a match may run across the origin of a record */
    bool sequences_only; /* nothing outside the sequences of FASTA files is a hit */
    bool disjoint;       /* a match starts only where the one before has ended, as in grep -o */
    bool starts_only;    /* where a match ends does not matter */

    /* What `options` and `terms` point to. */
    struct encoding *encoding;
    struct case_table cases;
    struct buffer spellings;
};

static inline bool query_has_mode(const gammafs_query *query, uint32_t modes)
{
    return (query->modes & modes) != 0;
}

/* Whether the text holds a letter from a to z. */
bool has_lower_case(gammafs_bytes text);

/*
 * `matcher` is that of matcher_for(). The query must outlive the plan, and the plan must not move.
 * Free the plan after a failure too.
 */
bool plan_build(struct plan *plan, const gammafs_query *query, struct matcher matcher,
                gammafs_error *error);
/*
 * Makes the plan ready to match, after each lookup. The terms before `first_untagged` have
 * candidates that name them, so only the others have to be scanned for.
 */
bool plan_prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                  gammafs_error *error);
void plan_free(struct plan *plan);

#endif
