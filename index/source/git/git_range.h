/* The commits of a range, parents first, each with its number in the whole history. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_RANGE_H
#define GAMMAFS_SOURCE_GIT_GIT_RANGE_H

#include "source/git/git_repository.h"

enum {
    /* In the folder of a commit. Images that exist have this many, so it is fixed. */
    GIT_SHORT_ID_DIGITS = 12
};

/* The numbers that the folders of an image have given to commits. Starts zeroed. */
struct git_taken_numbers {
    struct interner short_ids; /* in hex */
    struct numbers numbers;
};

struct git_range {
    const char *text; /* as the user wrote it */
    struct git_id from;
    struct git_id to;
    bool symmetric; /* FROM...TO */
    bool first_parent;
    /* Makes it the whole history of `to`, whose commits keep these numbers. Otherwise NULL. */
    const struct git_taken_numbers *taken;
};

/*
 * `number` counts from 1 through the whole history, the commits before the range too. `parents` are
 * those that git follows, in hex with spaces between.
 */
typedef bool (*git_range_visitor)(void *context, const struct git_id *commit, uint64_t number,
                                  const char *parents, gammafs_error *error);

bool git_range_walk(const struct git_repository *repository, const struct git_range *range,
                    git_range_visitor visit, void *context, gammafs_error *error);

#endif
