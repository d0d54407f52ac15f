/* The children of a directory as snapshots, and the order in which they were released. */
#ifndef GAMMAFS_CATALOG_SNAPSHOTS_H
#define GAMMAFS_CATALOG_SNAPSHOTS_H

#include "catalog/cursor.h"

struct snapshot {
    struct entry_range entries;
    gammafs_bytes name;
    uint64_t attributes; /* its own row, if it has one, for snapshot_find_xattr() */
    bool is_selected;    /* true until a query says otherwise */
    bool is_baseline;    /* a log compares some selected snapshot with this one */
};

/* Starts zeroed. */
struct snapshots {
    struct snapshot *items;
    size_t count;
};

/*
 * Lists the children of a directory in path order. An entry that is no directory is its own only
 * snapshot. Free the list after a failure too.
 */
bool snapshots_list(const struct catalog *catalog, gammafs_entry under, struct snapshots *snapshots,
                    gammafs_error *error);
/*
 * Sorts from path order to release order: that of `ls -v`, except that a leading "v" before a digit
 * is ignored, and that pre-releases come before their release. Ties keep path order.
 */
bool snapshots_sort_by_release(struct snapshots *snapshots, gammafs_error *error);
void snapshots_sort_by_path(struct snapshots *snapshots);
void snapshots_free(struct snapshots *snapshots);

/* The value has NULL `bytes` if the snapshot lacks the attribute. The caller checks `error`. */
gammafs_bytes snapshot_find_xattr(const struct catalog *catalog, const struct snapshot *snapshot,
                                  const char *name, gammafs_error *error);
/* As in gammafs_snapshot_info. The caller checks `error`. */
int64_t snapshot_time(const struct catalog *catalog, const struct snapshot *snapshot,
                      gammafs_error *error);
/* As gammafs_list_snapshots_under(). */
bool snapshots_measure(const struct cursor *folder, gammafs_snapshot_function visit, void *context,
                       gammafs_error *error);

#endif
