/* An open git repository, and the functions of libgit2 that read it. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_REPOSITORY_H
#define GAMMAFS_SOURCE_GIT_GIT_REPOSITORY_H

#include "source/library.h"
#include "support/job.h"

#include <git2.h>

/* clang-format off */
#define GIT_FUNCTIONS(each)                                                                        \
    each(git_blob_free) each(git_blob_lookup) each(git_blob_rawcontent) each(git_blob_rawsize)     \
    each(git_commit_free) each(git_commit_lookup) each(git_commit_parent_id)                       \
    each(git_commit_parentcount) each(git_commit_time) each(git_commit_tree_id)                    \
    each(git_error_last) each(git_libgit2_init) each(git_libgit2_shutdown) each(git_object_free)   \
    each(git_object_id) each(git_object_peel) each(git_oid_tostr) each(git_repository_free)        \
    each(git_repository_is_shallow) each(git_repository_open_ext) each(git_revparse)               \
    each(git_revparse_single) each(git_strarray_dispose) each(git_tag_list)                        \
    each(git_tree_entry_byindex) each(git_tree_entry_filemode) each(git_tree_entry_id)             \
    each(git_tree_entry_name) each(git_tree_entrycount) each(git_tree_free) each(git_tree_lookup)
/* clang-format on */

struct repository {
    struct {
        GIT_FUNCTIONS(LIBRARY_POINTER)
    } call;
    const char *path;
    const struct job *job;
    bool started;
    /* One for each worker, since a handle reads one object at a time. The first is always open. */
    git_repository *handles[JOB_MAX_THREADS];
};

/* Close the repository whatever the result. */
bool repository_open(struct repository *repository, const char *path, const struct job *job,
                     gammafs_error *error);
void repository_close(struct repository *repository);
/* Opens the handle of a worker on first use; NULL on failure. */
git_repository *repository_handle(struct repository *repository, uint32_t worker,
                                  gammafs_error *error);

/* True unless `result`, of libgit2, is a failure, which the error then says of `subject`. */
bool repository_check(const struct repository *repository, int result, const char *subject,
                      gammafs_error *error);

#endif
