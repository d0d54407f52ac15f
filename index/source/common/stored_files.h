/*
 * A list of regular files that are in a collection already, for the steps that follow the reading
 * of an archive or a git revision. No other thread may change the collection while it is made.
 */
#ifndef GAMMAFS_SOURCE_COMMON_STORED_FILES_H
#define GAMMAFS_SOURCE_COMMON_STORED_FILES_H

#include "source/common/request.h"

struct stored_file {
    char *path;         /* for messages: the source's name, and the path below its root */
    size_t root_length; /* where in `path` the part below the root starts */
    collection_node node;
    collection_node parent;
    struct attributes attributes; /* their pointers stay valid when the entry is removed */
};

/* Starts zeroed. */
struct stored_files {
    struct stored_file *items;
    size_t count;
    size_t capacity;
};

/* Whether a file belongs on the list. False after a failure too. */
typedef bool (*stored_file_test)(void *context, const struct stored_file *file,
                                 gammafs_error *error);

/* Lists the files below the request's root, from the node `first` on, that pass the test. */
bool stored_files_find(const struct import_request *request, collection_node first,
                       stored_file_test test, void *context, struct stored_files *files,
                       gammafs_error *error);
void stored_files_free(struct stored_files *files);

gammafs_bytes stored_file_name(const struct stored_file *file);

#endif
