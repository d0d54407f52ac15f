/* Which snapshots a query asks for. */
#ifndef GAMMAFS_QUERY_SCOPE_SELECTION_H
#define GAMMAFS_QUERY_SCOPE_SELECTION_H

#include "catalog/snapshots.h"
#include "image/image.h"

/* Sets `is_selected` of snapshots in release order. Each of the query's terms must select one. */
bool select_snapshots(const struct gammafs_image *image, const gammafs_query *query,
                      struct snapshots *snapshots, gammafs_error *error);

#endif
