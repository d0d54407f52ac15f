/* Finds the snapshot that a revision names. gammafs.h says what a revision may be. */
#ifndef GAMMAFS_IMAGE_REVISIONS_H
#define GAMMAFS_IMAGE_REVISIONS_H

#include "image/lineage.h"

#define NO_SNAPSHOT SIZE_MAX
/* In a path, the name before a revision. */
#define REVISIONS_FOLDER ".at"
#define REVISION_LATEST "latest"
#define REVISION_HEAD "HEAD"

/* Set the first two members, and leave the rest zero. */
struct revisions {
    const struct gammafs_image *image;
    const struct snapshots *snapshots; /* of one directory, in release order */
    struct lineage lineage;            /* started when a revision first needs it */
};

/*
 * Gives the index of a snapshot. NO_SNAPSHOT comes without an error if the text is no revision
 * here, so that the caller may read it as something else, and with one if it is ambiguous.
 */
size_t revisions_find(struct revisions *revisions, gammafs_bytes text, gammafs_error *error);
/* A symlink such as current -> v2 holds no file, so it stands for the snapshot that it leads to. */
size_t revisions_follow_symlink(const struct revisions *revisions, size_t snapshot,
                                gammafs_error *error);
/* Both steps above, where any text that names no snapshot is an error. */
size_t revisions_require(struct revisions *revisions, gammafs_bytes text, gammafs_error *error);
/* Sets `marks`, which has a place for each snapshot, for this snapshot and its ancestors. */
bool revisions_mark_ancestors(struct revisions *revisions, size_t snapshot, bool *marks,
                              gammafs_error *error);
/* Gives NO_SNAPSHOT for an entry that is none of the snapshots. */
size_t revisions_index_of(const struct revisions *revisions, gammafs_entry entry);
/* Whether some snapshot is named NUMBER-ID, as the commits of a range or a history are. */
bool revisions_have_commit_folders(const struct revisions *revisions);
void revisions_free(struct revisions *revisions);

/* The revisions among the children of a directory. It points into itself. */
struct directory_revisions {
    struct snapshots snapshots;
    struct revisions revisions;
};

/* The first step of a public function. Close the revisions after a failure too. */
bool directory_revisions_open(struct directory_revisions *open, const struct gammafs_image *image,
                              gammafs_entry directory, gammafs_error *error);
void directory_revisions_close(struct directory_revisions *open);

/* Whether the text is "latest" or all digits of a commit's name, which no ref can stand in for. */
bool revision_outranks_refs(gammafs_bytes text);
/* revisions_require() among the children of a directory. */
bool revision_find_child(const struct gammafs_image *image, const struct cursor *directory,
                         gammafs_bytes text, gammafs_entry *child, gammafs_error *error);

#endif
