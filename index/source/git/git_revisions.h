/* Turns the tags, revisions and ranges of a source into the folders that they become. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_REVISIONS_H
#define GAMMAFS_SOURCE_GIT_GIT_REVISIONS_H

#include "source/git/git_reader.h"
#include "source/import.h"

struct git_revision {
    char folder[GAMMAFS_MAX_NAME + 1];
    struct git_id tree;
    int64_t time; /* the committer's; 0 for a bare tree */
};

struct git_revisions {
    struct git_revision *items;
    size_t count;
    size_t capacity;
};

/* Gives at least one, each folder once, by version. Free `items` whatever the result. */
bool git_revisions_resolve(const struct import_request *request, struct git_reader *reader,
                           struct git_revisions *revisions, gammafs_error *error);

#endif
