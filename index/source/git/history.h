/* Reads the commits of a range or of a whole history, and names their folders: NUMBER-ID. */
#ifndef GAMMAFS_SOURCE_GIT_HISTORY_H
#define GAMMAFS_SOURCE_GIT_HISTORY_H

#include "source/common/request.h"
#include "source/git/repository.h"
#include "support/dictionary.h"

struct git_range {
    const char *text; /* as the user wrote it */
    struct git_id from;
    struct git_id to;
    bool symmetric; /* FROM...TO */
    bool first_parent;
};

/*
 * The commit is the reader's current object, and is loaded. `parents` are the `followed_parents` of
 * git_commit_describe().
 */
typedef bool (*git_commit_visitor)(void *context, const struct git_reader *reader,
                                   const char *folder, const char *parents, gammafs_error *error);

/* What several whole histories share, so that a commit has the same folder in all of them. */
struct git_histories {
    struct dictionary taken; /* the number in the name of each folder, by the ID in that name */
    bool repeats_taken;      /* commits that have a folder are visited too */
};

/*
 * Takes the numbers of the commits that the request's root has, which are then not visited. For
 * `verify`, it takes those of the compared image, which are visited under the names that they have
 * there. Free `taken` whatever the result.
 */
bool git_histories_start(struct git_histories *histories, const struct import_request *request,
                         gammafs_error *error);

/* Visits the commits of `range`, parents first; with `histories`, all that `range->to` reaches. */
bool git_history_read(const struct git_repository *repository, const struct git_range *range,
                      struct git_histories *histories, git_commit_visitor visit, void *context,
                      gammafs_error *error);

#endif
