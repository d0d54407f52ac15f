/* --exclude, for every kind of source. */
#ifndef GAMMAFS_SOURCE_COMMON_EXCLUDE_H
#define GAMMAFS_SOURCE_COMMON_EXCLUDE_H

#include "support/job.h"

/* The globs of one source, and what they have matched. Several threads may match at once. */
struct exclusions {
    struct exclusion *items;
    size_t count;
};

/* Call exclusions_free() whatever the result. */
bool exclusions_start(struct exclusions *exclusions, const gammafs_source *source,
                      gammafs_error *error);
void exclusions_free(struct exclusions *exclusions);

/*
 * Whether an entry is excluded, by the rules of `tar --exclude`. A glob may match from the start of
 * any component to the end of any, and its wildcards match '/'. A glob that starts with "./"
 * matches from the root alone.
 *
 * `path` is relative to the source, with no leading "./" or '/'. A glob with a '/' is also tried on
 * `top`/`path`, as tar would spell the entry; `top` may be empty. A failure counts as a match, so
 * the caller need test `error` only after a match.
 */
bool exclusions_match(const struct exclusions *exclusions, const char *top, const char *path,
                      gammafs_error *error);
/* Whether one of several sources is left out as a whole. */
bool exclusions_match_source(const struct exclusions *exclusions, const char *path,
                             const char *name);

/* Gives a notice for each glob with a '/' that matched nothing, or matched the source itself. */
void exclusions_report(const struct exclusions *exclusions, const struct job *job);

#endif
