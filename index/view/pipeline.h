/*
 * Goes through the files of a scope in output order. It renders the contents that a batch of files
 * needs on all threads, prints the files, and keeps templates for equal files further on.
 */
#ifndef GAMMAFS_VIEW_PIPELINE_H
#define GAMMAFS_VIEW_PIPELINE_H

#include "query/scope/file_cursor.h"
#include "view/view.h"

/* Files with distinct contents, and who takes their templates, as the `print` of a view would. */
struct pipeline_list {
    const struct listed_file *files;
    size_t count;
    bool (*take)(void *context, uint64_t content, gammafs_bytes fragments, uint64_t hits,
                 gammafs_error *error);
    void *context;
};

struct pipeline_request {
    const struct plan *plan;
    const struct candidates *candidates;
    const struct tuning *tuning;
    const struct job *job;
    const struct view *view;
    struct scope *scope;
    struct printer *printer;
    gammafs_search_stats *stats;
    const struct pipeline_list *list; /* in place of the scope's files and the printer, or NULL */
};

bool pipeline_run(const struct pipeline_request *request, gammafs_error *error);

#endif
