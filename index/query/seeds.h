/* Looks up a plan's literals or primers in the index, on all threads. */
#ifndef GAMMAFS_QUERY_SEEDS_H
#define GAMMAFS_QUERY_SEEDS_H

#include "query/candidates.h"

/* In how many ways the index can serve every term: none, one, or a few for a single regex. */
size_t seed_choices(const struct plan *plan, const struct gammafs_image *image);
/* A FASTA text has its sequences in upper case, so lower case there is found by folding only. */
bool seed_needs_folding(const struct gammafs_image *image, bool has_lower_case);

/*
 * Fills `first_untagged`, and `keys` with up to `limit` occurrences in no order. Sets `whole` if
 * those are all. `choice` is below seed_choices().
 */
bool seeds_locate(const struct candidate_request *request, size_t choice, uint64_t limit,
                  struct candidates *candidates, gammafs_error *error);

#endif
