/*
 * The pass over the distinct windows: the way to candidates where the pass over the lines would
 * read each version. That is so in binary files, in FASTA, and in long lines that keep changing.
 */
#ifndef GAMMAFS_QUERY_LOOKUP_WINDOW_PASS_H
#define GAMMAFS_QUERY_LOOKUP_WINDOW_PASS_H

#include "query/lookup/candidates.h"

/*
 * Replaces the keys by one inside each possible match, and sets `found` unless there are more than
 * `most_keys`. It leaves `found` false if the terms have no window, or if the pass would cost more
 * than a scan of `most_bytes`.
 */
bool window_pass_run(const struct candidate_request *request, uint64_t most_bytes,
                     uint64_t most_keys, struct candidates *candidates, gammafs_error *error);

#endif
