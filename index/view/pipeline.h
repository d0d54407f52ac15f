/*
 * Goes through the files of a scope in output order. It renders the contents that a batch of files
 * needs on all threads, prints the files, and keeps templates for equal files further on.
 */
#ifndef GAMMAFS_VIEW_PIPELINE_H
#define GAMMAFS_VIEW_PIPELINE_H

#include "view/view.h"

struct pipeline_request {
    const struct plan *plan;
    const struct candidates *candidates;
    const struct tuning *tuning;
    const struct job *job;
    const struct view *view;
    struct scope *scope;
    struct printer *printer;
    uint64_t max_hits; /* or 0 */
    gammafs_search_stats *stats;
};

bool pipeline_run(const struct pipeline_request *request, gammafs_error *error);

#endif
