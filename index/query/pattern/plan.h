/* A query's patterns, checked and compiled. */
#ifndef GAMMAFS_QUERY_PATTERN_PLAN_H
#define GAMMAFS_QUERY_PATTERN_PLAN_H

#include "dna/gene.h"
#include "query/pattern/literal_set.h"
#include "query/pattern/regex.h"

enum {
    MAX_PATTERNS = 10000000
};

/* A distinct pattern, or in Unicode one spelling of the start of a fixed one. */
struct term {
    gammafs_bytes text; /* what is searched for */
    const gammafs_pattern *pattern;
    uint64_t index;       /* of the pattern in the query */
    uint32_t rest_length; /* of the end of the pattern that `text` does not spell */
    bool is_encoded;      /* `text` is in the plan's encoding, for the lines that are not UTF-8 */
    bool has_lower_case;
    struct regex *regex;   /* of an expression */
    struct primer *primer; /* with GAMMAFS_MODE_DNA */
    struct gene *gene;     /* with GAMMAFS_MODE_EDITS */
};

static inline gammafs_bytes term_rest(const struct term *term)
{
    return (gammafs_bytes){term->pattern->bytes + (term->pattern->length - term->rest_length),
                           term->rest_length};
}

struct plan {
    /* Longest first, which is also the order of the hits at one offset. */
    struct term *terms;
    size_t term_count;
    bool fold;
    bool word;
    bool whole_line;
    bool crlf;
    bool invert;
    bool skips_binary;
    bool regex;
    bool posix; /* its expressions take the longest match */
    bool dna;
    bool sequences_only; /* nothing outside the sequences of FASTA files is a hit */
    bool by_record;      /* it aligns, or runs its expressions on whole sequences */
    bool amplicons;
    uint64_t max_product_length;
    struct memo *memo; /* of a search with edits */
    bool unicode;
    bool disjoint;       /* a match starts only where the one before has ended, as in grep -o */
    bool matches_zeros;  /* a fixed term is all zeros */
    bool measures_holes; /* it may tell a hole from its stub */
    bool has_long_zeros; /* it requires more zeros in a row than a stub may show */
    bool starts_only;    /* where a match ends does not matter */
    uint64_t max_lines;  /* that match in a file, or 0 */
    uint64_t max_inverted_lines; /* takes its place with `invert` */
    struct encoding *encoding;   /* of the lines that are not UTF-8, or NULL */
    struct case_table cases;
    struct regex *word_class; /* for fixed words in Unicode */
    struct buffer spellings;  /* the texts of the terms that are not patterns as they stand */
    /* Of the terms from `first_scanned` on, once plan_prepare() found that some are scanned for. */
    struct literal_set *literals;
    size_t first_scanned;
};

bool has_lower_case(gammafs_bytes text);

/* `query` must outlive the plan. Free the plan after a failure too. */
bool plan_build(struct plan *plan, const gammafs_query *query, gammafs_error *error);
/* The part of plan_build() that fills `terms`, without compiling them. */
bool plan_list_terms(struct plan *plan, const gammafs_query *query, gammafs_error *error);
/* Makes ready to match. The index has told apart the terms before `first_scanned`. */
bool plan_prepare(struct plan *plan, const struct kernels *kernels, size_t first_scanned,
                  gammafs_error *error);
void plan_free(struct plan *plan);

#endif
