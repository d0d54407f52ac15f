/* Turns the tags, revisions and ranges of a source into the folders that they become. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_REVISIONS_H
#define GAMMAFS_SOURCE_GIT_GIT_REVISIONS_H

#include "source/git/git_repository.h"

struct revision {
    char folder[GAMMAFS_MAX_NAME + 1];
    git_oid tree;
    int64_t time; /* of the commit; 0 for a bare tree */
};

struct revisions {
    struct revision *items;
    size_t count;
    size_t capacity;
};

/* Gives at least one, each folder once, by version. Free `items` whatever the result. */
bool revisions_resolve(const struct repository *repository, const gammafs_source *source,
                       struct revisions *revisions, gammafs_error *error);

#endif
