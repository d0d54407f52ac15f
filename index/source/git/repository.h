/* An open git repository: its settings, its refs, and a reader of its objects. */
#ifndef GAMMAFS_SOURCE_GIT_REPOSITORY_H
#define GAMMAFS_SOURCE_GIT_REPOSITORY_H

#include "source/git/objects.h"
#include "source/git/process.h"
#include "support/interner.h"

/* A repository does not change once it is open, so threads share it. */
struct git_repository {
    struct git_invocation invocation;
    struct git_format format;
    struct buffer common_directory; /* a string: the absolute path of the .git of all work trees */
    struct buffer lfs_storage;      /* a string: the setting lfs.storage, or empty */
    bool is_shallow;
    struct interner replaced;    /* the names of the objects that have a replace ref */
    struct git_id *replacements; /* by the numbers of `replaced` */
    size_t replacement_capacity;
};

/* Close the repository whatever the result. */
bool git_repository_open(struct git_repository *repository, const char *path, const struct job *job,
                         gammafs_error *error);
void git_repository_close(struct git_repository *repository);
/* Whether git may follow other parents than a commit names: by grafts, replace refs or depth. */
bool git_repository_changes_parents(const struct git_repository *repository);

/* Runs a command to its end. `output` gets a NUL past its length; free it whatever the result. */
bool git_repository_run(const struct git_repository *repository, const char *const *arguments,
                        const char *label, struct buffer *output, gammafs_error *error);

/* `name` is the ref's, without the prefix that was asked for. `id` is NULL for a broken ref. */
typedef bool (*git_ref_visitor)(void *context, const char *name, const struct git_id *id,
                                gammafs_error *error);
/* Visits the refs below `prefix`, which ends with '/'. */
bool git_repository_list_refs(const struct git_repository *repository, const char *prefix,
                              git_ref_visitor visit, void *context, gammafs_error *error);

/* ---- Reading objects ---- */

/* Reads objects through `git cat-file --batch`, and checks each against its name. */

enum git_type {
    GIT_TYPE_NONE, /* there is no such object */
    GIT_TYPE_COMMIT,
    GIT_TYPE_TREE,
    GIT_TYPE_BLOB,
    GIT_TYPE_TAG
};

/* For one thread. Set `repository`, and leave the rest zero. */
struct git_reader {
    const struct git_repository *repository;
    struct git_process process;
    /* The current object. */
    struct git_id id;
    enum git_type type;
    uint64_t size;
    uint64_t unread;
    struct git_hash hash;
    struct buffer content; /* once it is loaded, with a NUL past its length */
};

void git_reader_close(struct git_reader *reader);

/* ---- One object at a time. `label` is what a message calls it. ---- */

/*
 * Makes the object that a revision names the current one, and loads it unless it is a blob. A
 * revision that names none gives GIT_TYPE_NONE.
 */
bool git_reader_look_up(struct git_reader *reader, const char *revision, const char *label,
                        gammafs_error *error);
/* Follows annotated tags until the current object is something else, or is missing. */
bool git_reader_follow_tags(struct git_reader *reader, const char *name, gammafs_error *error);
/* Parses the current object's start: for a tag "object ID", and for a commit "tree ID". */
bool git_reader_parse_first_line(const struct git_reader *reader, const char *name, const char *key,
                                 struct git_id *id, gammafs_error *error);
/* git_reader_look_up() by the name of a tree. A missing object, or another type, is an error. */
bool git_reader_fetch_tree(struct git_reader *reader, const struct git_id *id, const char *label,
                           gammafs_error *error);

/* ---- Many objects: request them, then open and read each in the same order. ---- */

/* All calls of this must come before the first object is opened. */
bool git_reader_request(struct git_reader *reader, const struct git_id *id, gammafs_error *error);
/*
 * This may be called at any time, but only for a tree, or for a blob that was read whole before:
 * git hangs on a corrupt blob while its input is open.
 */
bool git_reader_request_next(struct git_reader *reader, const struct git_id *id,
                             gammafs_error *error);
/* Makes the next answer the current object, which must be `id` and have this type. */
bool git_reader_open(struct git_reader *reader, const struct git_id *id, enum git_type type,
                     const char *label, gammafs_error *error);
/* A content_reader for the current object, which fails on the last bytes if it is corrupt. */
bool git_reader_stream(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error);
/* Reads all of the current object into `content`. */
bool git_reader_load(struct git_reader *reader, gammafs_error *error);

#endif
