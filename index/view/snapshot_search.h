/*
 * A search for the views that need only a total for each snapshot: its hits, and for a history or a
 * log its set of lines. Each distinct file is searched once, and each distinct subtree added up
 * once.
 */
#ifndef GAMMAFS_VIEW_SNAPSHOT_SEARCH_H
#define GAMMAFS_VIEW_SNAPSHOT_SEARCH_H

#include "view/pipeline.h"

/* In place of pipeline_run(). It goes through the snapshots of the scope, in their order. */
bool snapshot_search_run(const struct pipeline_request *request, gammafs_error *error);

#endif
