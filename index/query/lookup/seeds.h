/* Looks up a plan's literals or primers in the index, on all threads. */
#ifndef GAMMAFS_QUERY_LOOKUP_SEEDS_H
#define GAMMAFS_QUERY_LOOKUP_SEEDS_H

#include "query/lookup/candidates.h"

/*
 * Fills `first_untagged`, and `keys` with up to `limit` occurrences in no order. Sets `whole` if
 * those are all. `rank` is as for seed_list_build().
 */
bool seeds_locate(const struct candidate_request *request, size_t rank, uint64_t limit,
                  struct candidates *candidates, gammafs_error *error);

#endif
