/* A query's patterns, checked and compiled. */
#ifndef GAMMAFS_QUERY_PLAN_H
#define GAMMAFS_QUERY_PLAN_H

#include "dna/dna.h"
#include "query/literal_set.h"
#include "query/regex.h"

enum {
    MAX_PATTERNS = 10000000
};

/* A distinct pattern. */
struct term {
    gammafs_bytes text;
    const char *name; /* or NULL */
    uint64_t index;   /* in the query */
    bool has_lower_case;
    struct regex *regex;   /* with GAMMAFS_MODE_REGEX */
    struct primer *primer; /* with GAMMAFS_MODE_DNA */
};

struct plan {
    /* Longest first, which is also the order of the hits at one offset. */
    struct term *terms;
    size_t term_count;
    bool fold;
    bool word;
    bool regex;
    bool dna;
    bool sequences_only; /* nothing outside the sequences of FASTA files is a hit */
    uint64_t max_lines;
    /* Of the terms from `first_scanned` on, once plan_prepare() found that some are scanned for. */
    struct literal_set *literals;
    size_t first_scanned;
};

bool has_lower_case(gammafs_bytes text);

/* `query` must outlive the plan. Free the plan after a failure too. */
bool plan_build(struct plan *plan, const gammafs_query *query, gammafs_error *error);
/* Makes ready to match. The index has told apart the terms before `first_scanned`. */
bool plan_prepare(struct plan *plan, const struct kernels *kernels, size_t first_scanned,
                  gammafs_error *error);
void plan_free(struct plan *plan);

#endif
