/* An open git repository: what must be known of it before any object is read. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_REPOSITORY_H
#define GAMMAFS_SOURCE_GIT_GIT_REPOSITORY_H

#include "source/git/git_hash.h"
#include "source/git/git_process.h"
#include "support/interner.h"

/* It does not change once it is open, so threads share it. */
struct git_repository {
    struct git_invocation invocation;
    struct git_format format;
    struct buffer
        common_directory;      /* a string: the absolute path of .git, which work trees share */
    struct buffer lfs_storage; /* a string: the setting lfs.storage, or empty */
    bool is_shallow;
    struct interner replaced;    /* the names of the objects that have a replace ref */
    struct git_id *replacements; /* by the numbers of `replaced` */
    size_t replacement_capacity;
};

/* Close the repository whatever the result. */
bool git_repository_open(struct git_repository *repository, const char *path, const struct job *job,
                         gammafs_error *error);
void git_repository_close(struct git_repository *repository);

/* Runs a command to its end. `output` gets a NUL past its length; free it whatever the result. */
bool git_repository_run(const struct git_repository *repository, const char *const *arguments,
                        const char *label, struct buffer *output, gammafs_error *error);

/* `name` lacks the prefix that was asked for. `id` is NULL for a ref that git cannot read. */
typedef bool (*git_ref_visitor)(void *context, const char *name, const struct git_id *id,
                                gammafs_error *error);
/* `prefix` ends with '/'. */
bool git_repository_list_refs(const struct git_repository *repository, const char *prefix,
                              git_ref_visitor visit, void *context, gammafs_error *error);

/* Whether git may give the object `given` when asked for `asked`: itself, or a replacement. */
bool git_repository_may_give(const struct git_repository *repository, const struct git_id *asked,
                             const struct git_id *given);

#endif
