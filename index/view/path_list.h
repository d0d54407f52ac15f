/*
 * The paths of the files that are about to be printed. Each takes a descent through the catalog,
 * and this list lets all threads share that work.
 */
#ifndef GAMMAFS_VIEW_PATH_LIST_H
#define GAMMAFS_VIEW_PATH_LIST_H

#include "query/scope/scope.h"
#include "support/job.h"

/* Starts zeroed. The caller fills `entries`, in the order in which it will take their paths. */
struct path_list {
    struct numbers entries;
    size_t next;          /* the entry after the one that was taken last */
    struct buffer *parts; /* the paths of a few entries each, with a NUL after each path */
    size_t part_count;
    size_t offset; /* of the next path in its part */
};

/* Finds the paths, if they are many enough to share. It leaves out any that it cannot read. */
bool path_list_find(struct path_list *list, const struct scope *scope, const struct job *job,
                    gammafs_error *error);
/* Takes the path of the next entry if that is `entry`. False if the list lacks that path. */
bool path_list_take(struct path_list *list, gammafs_entry entry, gammafs_bytes *path);
/* Frees the list, and leaves it empty. */
void path_list_clear(struct path_list *list);

#endif
