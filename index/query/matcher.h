/*
 * A matcher is one way to match patterns: as fixed text, as expressions, as primers and so on. This
 * table is all that the stages of a query, and the views, know of a matcher. The matchers are in
 * match/, and match/matchers.c picks one for a query.
 */
#ifndef GAMMAFS_QUERY_MATCHER_H
#define GAMMAFS_QUERY_MATCHER_H

#include "kernels/kernels.h"
#include "support/error.h"
#include "support/memory.h"

struct finder;
struct job;
struct match;
struct nfa;
struct plan;
struct scope;
struct seed;
struct term;

/* What the bytes of a pattern mean. */
enum pattern_language {
    LANGUAGE_FIXED,
    LANGUAGE_EXPRESSION,
    LANGUAGE_BASES /* IUPAC letters, in either case */
};

/* What a matcher looks at in one step, and thereby what the range of find() holds. */
enum match_unit {
    UNIT_POSITION, /* the range holds the starts of matches, as offsets in the content's text */
    UNIT_LINE,     /* the range holds the starts of lines, as offsets in the file */
    UNIT_FILE,     /* the range is the whole file, which is never split */
    UNIT_RECORD    /* the range holds the starts of FASTA records, as offsets in the text */
};

/* The costs by which a search chooses between index and scan, and divides work among threads. */
struct matcher_costs {
    uint32_t candidate_bytes;    /* a scan reads this much in the time that one candidate takes */
    bool scans_terms_together;   /* one scan serves all terms; otherwise each term needs its own */
    bool locates_terms_together; /* one lookup serves all terms */
    bool may_search_every_frame; /* the lookup of a seed may have to read all literal frames */
    bool reads_candidates;       /* the file is read around each candidate */
};

/* A line in which a term matches, or may match. */
struct named_line {
    size_t start; /* in its block */
    size_t term;  /* the count of terms stands for any term of the pass */
};

/* Lines from all over the text, which one thread matches in the pass over the distinct lines. */
struct line_block {
    const struct plan *plan;
    const struct job *job;
    const struct numbers *terms; /* those that take the pass, ascending */
    void *scratch;               /* the thread's own, as a finder has it */
    gammafs_bytes lines;         /* at least one, and each ends in a newline */
    /* Takes the lines in ascending order. A line may come once for each of its terms. */
    bool (*take)(void *context, struct named_line line, gammafs_error *error);
    void *context;
};

/* The functions marked optional may be NULL. */
struct matcher {
    enum pattern_language language;
    enum match_unit unit;
    struct matcher_costs costs;
    bool pairs_patterns; /* patterns 2i and 2i + 1 make one match together, named after the first */

    /* ---- The pattern stage ---- */

    /* Sets the `compiled` state of the plan and of its terms, and the plan's `zeros`. */
    bool (*compile)(struct plan *plan, gammafs_error *error);
    /* Frees that state, of which a failed compile() may have made only a part. */
    void (*free_compiled)(struct plan *plan);
    /* For LANGUAGE_EXPRESSION only: the term as it is matched, in the syntax of PCRE2. */
    gammafs_bytes (*expression)(const struct term *term);

    /* ---- The lookup stage ---- */

    /* Gives the seeds one by one, and false past the last. Every match holds one of them. */
    bool (*get_seed)(const struct plan *plan, size_t number, struct seed *seed);
    /* Optional. Makes name_lines() ready for these terms. */
    bool (*prepare_lines)(struct plan *plan, const struct kernels *kernels,
                          const struct numbers *terms, gammafs_error *error);
    /*
     * Optional, with prepare_lines(). Names every line of a block that a term of the pass matches.
     * Any line may be the first of a file, and so have a byte-order mark. A line that is named in
     * vain costs a check of each of its copies. One that is too costly to match is named, since
     * it may lie outside the scope.
     */
    bool (*name_lines)(const struct line_block *block, gammafs_error *error);
    /*
     * Optional. Adds all terms to an automaton, and gives a length such that each match holds one
     * of the automaton's that is no longer. Gives 0 if there is none. The caller checks `error`.
     */
    size_t (*describe_windows)(const struct plan *plan, struct nfa *nfa, gammafs_error *error);

    /* ---- The match stage ---- */

    /* Optional. See plan_prepare(). */
    bool (*prepare)(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error);
    /* Each finder, and so each thread, has this many bytes of `scratch`, which start zeroed. */
    size_t scratch_bytes;
    /* Frees what the scratch points to. */
    void (*free_scratch)(void *scratch);
    /*
     * Gives the finder's sink the matches in a range of the open content, in file order. The range
     * is the whole content, unless the finder has no candidates or the unit is the record.
     */
    enum flow (*find)(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
    /* Optional. Calls finder_find_all(), and gives the sink what it makes of those matches. */
    enum flow (*combine)(struct finder *finder, gammafs_error *error);

    /* ---- For the views ---- */

    /* Optional. See finder_complete(). */
    bool (*complete)(struct finder *finder, struct match *match, gammafs_error *error);
    /* Optional. Appends the CIGAR string of a match on one strand: 0 is the forward one. */
    bool (*append_cigar)(struct finder *finder, const struct match *match, size_t strand,
                         struct buffer *cigar, gammafs_error *error);
    /* Optional. After a search, appends notes on what the matcher left out. Each ends in a NUL. */
    bool (*append_notes)(const struct plan *plan, struct scope *scope, struct buffer *notes,
                         gammafs_error *error);
};

#endif
