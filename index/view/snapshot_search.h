/*
 * The one engine of -c, --summary, --history and --log. These views need only a total for each
 * snapshot: its hits, and for the last two its set of lines. Each distinct file is searched once,
 * and each distinct subtree is added up once.
 */
#ifndef GAMMAFS_VIEW_SNAPSHOT_SEARCH_H
#define GAMMAFS_VIEW_SNAPSHOT_SEARCH_H

#include "view/pipeline.h"

/* Takes the place of pipeline_run(), and goes through the snapshots in the order of their list. */
bool snapshot_search_run(const struct pipeline_request *request, gammafs_error *error);

#endif
