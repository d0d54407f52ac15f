/* Reads the commits of a range or of a whole history, and names their folders: NUMBER-ID. */
#ifndef GAMMAFS_SOURCE_GIT_HISTORY_H
#define GAMMAFS_SOURCE_GIT_HISTORY_H

#include "catalog/release_name.h"
#include "catalog/snapshots.h"
#include "source/git/annex.h"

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

/* Visits the commits of a range, parents first. */
bool git_range_read(const struct git_repository *repository, const struct git_range *range,
                    git_commit_visitor visit, void *context, gammafs_error *error);

/* The whole histories of some tips. A commit has the same folder in all of them. */
struct git_histories {
    const struct git_annex *annex;
    struct snapshots folders; /* of the image */
    struct dictionary taken;  /* the number in the name of each folder, by the ID in that name */
    struct git_id *tips;
    size_t tip_count;
    size_t tip_capacity;
};

/*
 * Takes the numbers of the commits that the request's root has, which are then visited only if the
 * annex wants their messages. For `verify`, it takes those of the compared image, which are visited
 * under the names that they have there. Free the histories whatever the result.
 */
bool git_histories_start(struct git_histories *histories, const struct git_annex *annex,
                         gammafs_error *error);
bool git_histories_add_tip(struct git_histories *histories, const struct git_id *tip,
                           gammafs_error *error);
/* Visits each commit that a tip reaches once, parents first. The first tip to reach it names it. */
bool git_histories_read(struct git_histories *histories, const struct git_repository *repository,
                        git_commit_visitor visit, void *context, gammafs_error *error);
void git_histories_free(struct git_histories *histories);

struct git_folder {
    char name[sizeof "18446744073709551615-" + COMMIT_FOLDER_DIGITS];
};

/* The name is empty for a commit that the image lacks, and that has not been visited. */
struct git_folder git_histories_folder(const struct git_histories *histories,
                                       const struct git_id_text *commit);

#endif
