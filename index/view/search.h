/* A whole search: plan, ask the index, walk the files, and finish the view. */
#ifndef GAMMAFS_VIEW_SEARCH_H
#define GAMMAFS_VIEW_SEARCH_H

#include "query/tuning.h"
#include "view/view.h"

struct search_request {
    const struct gammafs_image *image;
    const gammafs_query *query;
    const gammafs_view_options *options;
    const struct view *view; /* NULL for the one that the options name */
    const struct tuning *tuning;
    gammafs_write_function write;
    void *context;
};

extern const struct tuning default_tuning;

/* `stats` may be NULL. It is filled after a failure too. */
bool search_run(const struct search_request *request, gammafs_search_stats *stats,
                gammafs_error *error);

#endif
