/* The commits of a range, parents first. libgit2's own walk fails in a shallow repository. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_RANGE_H
#define GAMMAFS_SOURCE_GIT_GIT_RANGE_H

#include "source/git/git_repository.h"

struct range {
    const char *text;
    git_oid from;
    git_oid to;
    bool symmetric; /* FROM...TO */
};

/* `number` counts from 1 through the whole history, the commits before the range too. */
typedef bool (*range_visitor)(void *context, const git_oid *commit, uint64_t number,
                              gammafs_error *error);

bool range_walk(const struct repository *repository, const struct range *range, range_visitor visit,
                void *context, gammafs_error *error);

#endif
