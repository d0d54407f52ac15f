/*
 * The pass over the distinct lines: the way to candidates for terms that have no rare literal. All
 * terms that take the pass share it.
 */
#ifndef GAMMAFS_QUERY_LOOKUP_LINE_PASS_H
#define GAMMAFS_QUERY_LOOKUP_LINE_PASS_H

#include "query/lookup/candidates.h"

/*
 * Whether the pass finds the lines of a content. The text lacks the line breaks of FASTA, and the
 * pass ends a line at a NUL. Such a content has to be scanned.
 */
static inline bool line_pass_serves(const struct content *content)
{
    return content->transform == NULL && !content->binary;
}

/* What the pass alone costs, in bytes of a scan. This takes no time to work out. */
uint64_t line_pass_least_cost(const struct candidate_request *request);
/*
 * The same with the scan of the contents that it does not serve.
 * It is UINT64_MAX for a plan that cannot take the pass, and may be that wherever it is above
 * `enough`. The caller checks `error`.
 */
uint64_t line_pass_cost(const struct candidate_request *request, uint64_t enough,
                        gammafs_error *error);

/* What the pass may spend, as numbers of keys that take as long to check. */
struct line_pass_budget {
    uint64_t most_keys;      /* the candidates never get more */
    uint64_t scan_keys;      /* the cost of the scan that the pass is to spare */
    uint64_t most_cut_bytes; /* in the lines that a boundary cuts */
    double share;            /* of that cost, which the pass takes without any key; at most 1 */
};

enum line_pass_end {
    LINE_PASS_ENDED,         /* with `found`, a failure, or too many keys */
    LINE_PASS_MET_LONG_LINES /* which exceed `most_cut_bytes`; the keys are as they were before */
};

/*
 * Adds a key for the start of each line in which one of `terms` may match, until the keys are bound
 * to exceed the budget. Sets `whole` if the keys are all, and `found` if they serve the request.
 */
enum line_pass_end line_pass_run(const struct candidate_request *request,
                                 const struct numbers *terms, struct line_pass_budget budget,
                                 struct candidates *candidates, gammafs_error *error);

#endif
