/* The children of a directory as snapshots, and the order in which they were released. */
#ifndef GAMMAFS_CATALOG_SNAPSHOTS_H
#define GAMMAFS_CATALOG_SNAPSHOTS_H

#include "catalog/shared.h"

/* A subtree: the entries from its top, `first`, up to `end`. */
struct entry_range {
    gammafs_entry first;
    gammafs_entry end;
};

struct snapshot {
    struct entry_range entries;
    gammafs_bytes name;
    uint64_t row;     /* ROW_NONE inside a shared tree */
    uint64_t piece;   /* as catalog_piece() */
    bool is_selected; /* true until a query says otherwise */
    bool is_baseline; /* a selected one is compared with it */
};

/* Starts zeroed. */
struct snapshots {
    struct snapshot *items;
    size_t count;
};

/*
 * Lists the children of a directory in path order. Any other entry is its own only snapshot. Free
 * them after a failure too.
 */
bool snapshots_list(const struct catalog *catalog, gammafs_entry under, struct snapshots *snapshots,
                    gammafs_error *error);
/*
 * From path order to release order: that of `ls -v`, except that a leading "v" before a digit is
 * ignored, and that pre-releases come before their release. Ties keep path order.
 */
bool snapshots_sort_by_release(struct snapshots *snapshots, gammafs_error *error);
void snapshots_sort_by_path(struct snapshots *snapshots);
void snapshots_free(struct snapshots *snapshots);

#endif
