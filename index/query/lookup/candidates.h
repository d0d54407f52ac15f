/* A candidate is a place in the text where the index says that a term may match. */
#ifndef GAMMAFS_QUERY_LOOKUP_CANDIDATES_H
#define GAMMAFS_QUERY_LOOKUP_CANDIDATES_H

#include "query/pattern/plan.h"
#include "query/scope/scope.h"
#include "query/tuning.h"
#include "support/interner.h"

/* The candidates in one content, as a range of the keys. */
struct group {
    uint64_t content;
    uint32_t first;
    uint32_t count;  /* may be 0 in an inverted search, and in one of circles */
    bool is_scanned; /* the index does not know all matches of this content */
};

/* What the keys stand for. */
enum candidate_kind {
    CANDIDATES_OF_SEEDS, /* the start of a seed */
    CANDIDATES_OF_LINES, /* the same, or a whole line at its start; none in FASTA or binary files */
    CANDIDATES_OF_WINDOWS /* a byte of a match */
};

struct candidates {
    enum candidate_kind kind;
    bool found;       /* false when the scope has to be scanned instead */
    bool whole;       /* false for a sample that left some out */
    bool folds_plain; /* a candidate in a plain content may have the wrong letter case */
    /*
     * A key for each candidate, ascending: its text position above `position_shift`, and a tag in
     * the lowest `tag_bits` bits. The tag is the number of a term. A tag equal to the count of
     * terms marks an untagged candidate, at which any term from `first_untagged` on may match.
     */
    struct numbers keys;
    uint32_t tag_bits;
    uint32_t position_shift;
    size_t first_untagged;
    /*
     * Lines that start at candidates, each with its newline, so that their copies need not be
     * extracted. Between its position and its tag, a key has 1 plus the number of its line, or 0.
     */
    struct interner lines;
    struct group *groups; /* by content */
    size_t group_count;
    /* The scope's files that have a group, which is their key. NULL in a scan. */
    struct file_set *files;
};

struct candidate_request {
    struct plan *plan;
    struct scope *scope;
    const struct tuning *tuning;
    const struct job *job;
    gammafs_search_stats *stats;
    bool sample;      /* the first few candidates that the index gives will do */
    bool first_hits;  /* a scan would leave each file at its first hit */
    bool shows_paths; /* the view prints the path of each file with a hit */
};

/* Free the candidates after a failure too. */
bool candidates_find(const struct candidate_request *request, struct candidates *candidates,
                     gammafs_error *error);
void candidates_free(struct candidates *candidates);

/* The line that starts at a candidate, with its newline. It is empty where it is not known. */
static inline gammafs_bytes candidates_line(const struct candidates *candidates, uint64_t key)
{
    const uint64_t line = key % power_of_two(candidates->position_shift) >> candidates->tag_bits;
    return line == 0 ? (gammafs_bytes){0} : interner_get(&candidates->lines, line - 1);
}

/* The content of the files that have this key. */
static inline uint64_t candidates_content(const struct candidates *candidates, uint64_t key)
{
    return candidates->found ? candidates->groups[key].content : key;
}

#endif
