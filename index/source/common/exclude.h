/* --exclude, for every kind of source. */
#ifndef GAMMAFS_SOURCE_COMMON_EXCLUDE_H
#define GAMMAFS_SOURCE_COMMON_EXCLUDE_H

#include "support/job.h"

/* The globs of one source, and what they have matched. Several threads may match at once. */
struct exclusions {
    struct exclusion *items;
    size_t count;
};

/* Free them whatever the result. */
bool exclusions_start(struct exclusions *exclusions, const gammafs_source *source,
                      gammafs_error *error);
void exclusions_free(struct exclusions *exclusions);

/*
 * As `tar --exclude`: a glob may match from the start of any component to the end of any, and its
 * wildcards match '/'. One that starts with "./" matches from the root alone. `path` has no leading
 * "./" or '/'. A glob with a '/' also sees the path as tar spells it, below `top`, which may be
 * empty. A failure counts as a match, so that the caller need test `error` only then.
 */
bool exclusions_match(const struct exclusions *exclusions, const char *top, const char *path,
                      gammafs_error *error);
/* Whether one of several sources is left out as a whole. */
bool exclusions_match_source(const struct exclusions *exclusions, const char *path,
                             const char *name);

/* Gives a notice for each glob with a '/' that has not done what it seems to say. */
void exclusions_report(const struct exclusions *exclusions, const struct job *job);

#endif
