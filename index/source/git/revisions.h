/* Turns the tags, revisions and ranges of a source into the folders that they become. */
#ifndef GAMMAFS_SOURCE_GIT_REVISIONS_H
#define GAMMAFS_SOURCE_GIT_REVISIONS_H

#include "source/git/listings.h"

struct git_revision {
    char *folder;
    /* From git_commit_describe(), in the allocation of `folder`. NULL for a bare tree. */
    const char *description;
    struct git_id tree;
    int64_t time;               /* the committer's; 0 for a bare tree */
    struct git_listing listing; /* for the caller to fill in */
};

struct git_revisions {
    struct git_revision *items;
    size_t count;
    size_t capacity;
    bool continues_image; /* they add to a set of tags or a history that the root may have */
};

/*
 * Lists the revisions, each folder once, sorted as version numbers. It leaves out the tags, and the
 * commits of a whole history, that the request's root has already. Their messages and refs go to
 * the collection at once. Free `revisions` whatever the result.
 */
bool git_revisions_resolve(const struct import_request *request, struct git_reader *reader,
                           struct git_revisions *revisions, gammafs_error *error);
void git_revisions_free(struct git_revisions *revisions);

#endif
