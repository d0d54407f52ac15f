/* The last step of a lookup, which puts the candidates in the order of the contents. */
#ifndef GAMMAFS_QUERY_LOOKUP_GROUPS_H
#define GAMMAFS_QUERY_LOOKUP_GROUPS_H

#include "query/lookup/candidates.h"

/* Sorts the keys, makes the groups, and fills the empty set of `files`. */
bool groups_make(struct candidates *candidates, const struct candidate_request *request,
                 gammafs_error *error);

#endif
