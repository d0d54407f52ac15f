/*
 * The parents of a snapshot, with which a log compares it. The folder of a commit, which is named
 * NUMBER-ID, has the commit's parents among the snapshots. Any other snapshot, even a tag, has the
 * snapshot before it.
 */
#ifndef GAMMAFS_IMAGE_LINEAGE_H
#define GAMMAFS_IMAGE_LINEAGE_H

#include "catalog/snapshots.h"
#include "image/image.h"
#include "support/dictionary.h"

struct lineage {
    const struct gammafs_image *image;
    const struct snapshots *snapshots;
    struct dictionary folders; /* from the first digits of an ID to the first snapshot with it */
    struct numbers parents;    /* indices of snapshots: the result of lineage_find_parents() */
    /* The place of the first parent that the snapshots lack, among a commit's; or SIZE_MAX. */
    size_t first_missing_parent;
};

/* The snapshots are in release order. Free the lineage after a failure too. */
bool lineage_start(struct lineage *lineage, const struct gammafs_image *image,
                   const struct snapshots *snapshots, gammafs_error *error);
bool lineage_find_parents(struct lineage *lineage, size_t snapshot, gammafs_error *error);
/* The parents that git gives the snapshot's commit, even if the snapshot is a tag. */
bool lineage_find_commit_parents(struct lineage *lineage, size_t snapshot, gammafs_error *error);
/* Of the snapshots that hold the same commit, the one that stands in `parents`. */
size_t lineage_first_with_commit(const struct lineage *lineage, size_t snapshot,
                                 gammafs_error *error);
/*
 * Sets `marks`, which has a place for each snapshot, for those that hold a commit or a descendant
 * of it. The result is true if an unmarked commit has a parent that the snapshots lack, and so may
 * be a descendant too. The caller checks `error`.
 */
bool lineage_mark_descendants(struct lineage *lineage, size_t commit, bool *marks,
                              gammafs_error *error);
void lineage_free(struct lineage *lineage);

/* The first COMMIT_FOLDER_DIGITS of the ID of a snapshot's commit, or NULL if it has none. */
const uint8_t *lineage_commit_digits(const struct gammafs_image *image,
                                     const struct snapshot *snapshot, gammafs_error *error);
/* Sets `is_baseline` of the parents of the selected snapshots. */
bool lineage_mark_baselines(const struct gammafs_image *image, struct snapshots *snapshots,
                            gammafs_error *error);

#endif
