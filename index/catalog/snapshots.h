/* The children of a directory as snapshots, and the order in which they were released. */
#ifndef GAMMAFS_CATALOG_SNAPSHOTS_H
#define GAMMAFS_CATALOG_SNAPSHOTS_H

#include "catalog/catalog.h"

/* A subtree: the entries from its top, `first`, up to `end`. */
struct entry_range {
    gammafs_entry first;
    gammafs_entry end;
};

/* Starts zeroed. */
struct snapshots {
    struct entry_range *ranges;
    size_t count;
    size_t capacity;
};

/* Lists the sibling subtrees that fill `entries`, in path order. Free them after a failure too. */
bool snapshots_list(const struct catalog *catalog, struct entry_range entries,
                    struct snapshots *snapshots, gammafs_error *error);
/*
 * Puts them in release order: that of `ls -v`, except that a leading "v" before a digit is ignored,
 * and that alpha, beta, pre and rc come before their release. Ties keep path order.
 */
bool snapshots_sort_by_release(const struct catalog *catalog, struct snapshots *snapshots,
                               gammafs_error *error);
void snapshots_free(struct snapshots *snapshots);

#endif
