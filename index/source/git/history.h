/* Reads the commits of a range or of a whole history, and names their folders: NUMBER-ID. */
#ifndef GAMMAFS_SOURCE_GIT_HISTORY_H
#define GAMMAFS_SOURCE_GIT_HISTORY_H

#include "source/common/request.h"
#include "source/git/repository.h"

enum {
    /* The hex digits of the ID in a folder's name. Existing images have this many. */
    GIT_SHORT_ID_DIGITS = 12
};

/* The numbers that the folders of an image have given to commits. Starts zeroed. */
struct git_taken_numbers {
    struct interner short_ids; /* the IDs of the folders, in hex */
    struct numbers numbers;
};

struct git_range {
    const char *text; /* as the user wrote it */
    struct git_id from;
    struct git_id to;
    bool symmetric; /* FROM...TO */
    bool first_parent;
    /*
     * NULL for a range. Otherwise the whole history of `to` is meant, and these commits keep their
     * numbers.
     */
    const struct git_taken_numbers *taken;
};

/*
 * The commit is the reader's current object, and is loaded. `parents` are the `followed_parents` of
 * git_commit_describe().
 */
typedef bool (*git_commit_visitor)(void *context, const struct git_reader *reader,
                                   const char *folder, const char *parents, gammafs_error *error);

/* What several whole histories share, so that a commit has the same folder in all of them. */
struct git_histories {
    struct git_taken_numbers taken;
    bool repeats_taken; /* commits that have a folder are visited too */
};

/*
 * Takes the numbers of the commits that the request's root has, which are then not visited. For
 * `verify`, it takes those of the compared image, which are visited under the names that they have
 * there. Free `histories` whatever the result.
 */
bool git_histories_start(struct git_histories *histories, const struct import_request *request,
                         gammafs_error *error);
void git_histories_free(struct git_histories *histories);

/* Visits the commits of `range`, parents first. With `histories`, it visits all that `range.to`
 * reaches. */
bool git_history_read(const struct git_repository *repository, struct git_range range,
                      struct git_histories *histories, git_commit_visitor visit, void *context,
                      gammafs_error *error);

#endif
