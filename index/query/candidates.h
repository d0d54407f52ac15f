/* Asks the index where the patterns may occur, and sorts the answers by content and by file. */
#ifndef GAMMAFS_QUERY_CANDIDATES_H
#define GAMMAFS_QUERY_CANDIDATES_H

#include "query/plan.h"
#include "query/scope.h"
#include "query/tuning.h"

/* The candidates in one content. */
struct group {
    uint64_t content;
    uint32_t first;
    uint32_t count;
};

struct candidates {
    bool found;       /* false when the scope has to be scanned instead */
    bool whole;       /* false for a sample that left some out */
    bool folds_plain; /* a candidate in a plain content may have the wrong letter case */
    /*
     * Ascending: a text position, and below it a tag of `tag_bits` bits. That is the number of a
     * term, or the count of terms where any from `first_untagged` on may match.
     */
    struct numbers keys;
    uint32_t tag_bits;
    size_t first_untagged;
    struct group *groups;
    size_t group_count;
    /* Ascending: a file of the scope, and below it the number of its group in `group_bits` bits. */
    struct numbers files;
    uint32_t group_bits;
};

struct candidate_request {
    const struct plan *plan;
    struct scope *scope;
    const struct tuning *tuning;
    const struct job *job;
    gammafs_search_stats *stats;
    bool sample; /* the first few that the index gives will do */
};

/* Free the candidates after a failure too. */
bool candidates_find(const struct candidate_request *request, struct candidates *candidates,
                     gammafs_error *error);
void candidates_free(struct candidates *candidates);

#endif
