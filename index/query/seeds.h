/* Looks up a plan's literals or primers in the index, on all threads. */
#ifndef GAMMAFS_QUERY_SEEDS_H
#define GAMMAFS_QUERY_SEEDS_H

#include "query/candidates.h"

/* Whether the index can serve every term. */
bool seeds_exist(const struct plan *plan, const struct gammafs_image *image);
/* A FASTA text has its sequences in upper case, so lower case there is found by folding only. */
bool seed_needs_folding(const struct gammafs_image *image, bool has_lower_case);

/*
 * Fills `keys`, in no order, and `first_untagged`. Sets `found` unless there are more than `limit`
 * occurrences. A regular expression is represented by its `choice`th set of literals.
 */
bool seeds_locate(const struct candidate_request *request, size_t choice, uint64_t limit,
                  struct candidates *candidates, gammafs_error *error);

#endif
