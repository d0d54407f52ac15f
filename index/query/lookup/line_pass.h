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

/*
 * Adds a key for the start of each line in which one of `terms` may match, until the candidates
 * have `limit` keys or are bound to get more. Sets `whole` if the keys are all, and `found` if they
 * serve the request.
 */
bool line_pass_run(const struct candidate_request *request, const struct numbers *terms,
                   uint64_t limit, struct candidates *candidates, gammafs_error *error);

#endif
