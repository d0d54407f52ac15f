/* Lists one file for each content that a search has to look into, a range of entries at a time. */
#ifndef GAMMAFS_QUERY_SCOPE_DISTINCT_FILES_H
#define GAMMAFS_QUERY_SCOPE_DISTINCT_FILES_H

#include "query/scope/scope.h"

/* Its fold points to it, so it cannot be copied. */
struct distinct_files {
    struct fold *fold;
    uint8_t *unlisted;         /* for each key, whether no file with that key has been listed */
    struct listed_file *files; /* the caller may empty the list by setting `count` to 0 */
    size_t count;
    size_t capacity;
};

/* It takes from `files`, or from all files if that is NULL. Free the list after a failure too. */
bool distinct_files_start(struct distinct_files *list, struct scope *scope,
                          const struct file_set *files, const struct job *job,
                          gammafs_error *error);
/* Adds the files of some snapshots that the filters admit, and whose keys are still unlisted. */
bool distinct_files_add(struct distinct_files *list, struct entry_range range,
                        gammafs_error *error);
void distinct_files_free(struct distinct_files *list);

#endif
