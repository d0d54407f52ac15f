/* Goes through the files of a scope in output order, and has the view render and print each. */
#ifndef GAMMAFS_VIEW_PIPELINE_H
#define GAMMAFS_VIEW_PIPELINE_H

#include "query/lookup/candidates.h"
#include "view/view.h"

/* Files with distinct contents, and a function that takes their templates in place of `print`. */
struct pipeline_list {
    const struct listed_file *files;
    size_t count;
    bool (*take)(void *context, uint64_t key, gammafs_bytes fragments, uint64_t hits,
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
