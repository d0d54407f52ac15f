/* What an image keeps of a commit object: its time, and the extended attributes of its folder. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_COMMIT_H
#define GAMMAFS_SOURCE_GIT_GIT_COMMIT_H

#include "collection/collection.h"

enum {
    GIT_COMMIT_MAX_XATTRS = 6
};

/* The committer's. As in git, a time that cannot be read is 0. */
int64_t git_commit_time(const char *commit);
/*
 * Appends the values of the attributes. `id` is the commit's name in hex. `followed_parents` are
 * those that git follows, in hex with spaces between, or NULL if they are not known.
 */
bool git_commit_describe(const char *commit, const char *id, const char *followed_parents,
                         struct buffer *values, gammafs_error *error);
/* Points the attributes into such values, and returns how many there are. */
uint32_t git_commit_xattrs(const char *values, struct xattr xattrs[GIT_COMMIT_MAX_XATTRS]);

#endif
