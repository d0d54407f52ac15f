/*
 * Goes through the files of a scope in output order. It drafts the contents that a batch of files
 * needs on all threads, prints the files, and remembers drafts for equal files further on.
 */
#ifndef GAMMAFS_QUERY_WALK_H
#define GAMMAFS_QUERY_WALK_H

#include "view/view.h"

struct walk_request {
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

bool walk_files(const struct walk_request *request, gammafs_error *error);

#endif
