/* Lists one file for each content that a search has to look into, a snapshot at a time. */
#ifndef GAMMAFS_QUERY_SCOPE_DISTINCT_FILES_H
#define GAMMAFS_QUERY_SCOPE_DISTINCT_FILES_H

#include "query/scope/file_cursor.h"
#include "query/scope/subtree_fold.h"

/* It points into itself, so it cannot be copied. */
struct distinct_files {
    struct subtree_fold fold;
    uint8_t *unlisted; /* a byte for each content: it may have a hit, and no file of it has come */
    /* The caller may empty the list, by setting `count` and `bytes` to 0. */
    struct listed_file *files;
    size_t count;
    size_t capacity;
    uint64_t bytes;
};

/* Free the list after a failure too. */
bool distinct_files_start(struct distinct_files *list, struct scope *scope,
                          const struct candidates *candidates, const struct job *job,
                          gammafs_error *error);
/* Adds the files that the scope admits, and whose contents no earlier call has added. */
bool distinct_files_add(struct distinct_files *list, const struct snapshot *snapshot,
                        gammafs_error *error);
void distinct_files_free(struct distinct_files *list);

#endif
