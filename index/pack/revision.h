/*
 * A revision changes an image that exists, under the writers' lock. `add`, `remove` and `upgrade`
 * each begin one, describe their change, and then commit it or rebuild the image.
 */
#ifndef GAMMAFS_PACK_REVISION_H
#define GAMMAFS_PACK_REVISION_H

#include "pack/common/packing.h"

struct revision {
    struct packing packing; /* its collection receives the new entries */
    gammafs_image *image;   /* as it was; a commit or a rebuild may close it */
    struct numbers dropped; /* the entries to take out with all below them, in any order */
    bool changes_settings;  /* an option such as --level asks for all text to be indexed anew */
    bool is_loaded;
};

/* Locks and opens the image. revision_end() follows, even after a failure. */
bool revision_begin(struct revision *revision, const char *image_path,
                    const gammafs_pack_options *options, gammafs_error *error);
/* Prepares the collection for new children of the root. The revision then cannot be rebuilt. */
bool revision_load(struct revision *revision, gammafs_error *error);
/* The same, and puts a child of the root into the collection, so that it can get new children. */
bool revision_load_to_grow(struct revision *revision, gammafs_entry child, gammafs_error *error);

/* A revision ends with one of the next three. `result` may be NULL. */

/*
 * Writes only the change. It can drop only children of the root and entries of the annex, and their
 * text stays in the image.
 */
bool revision_commit(struct revision *revision, gammafs_pack_result *result, gammafs_error *error);
/* Packs what remains into a new file, which holds no byte of anything that was ever dropped. */
bool revision_rebuild(struct revision *revision, gammafs_pack_result *result, gammafs_error *error);
/* Leaves the image as it is, and names each of the caller's `options` that thus had no effect. */
void revision_abandon(const struct revision *revision, const gammafs_pack_options *options,
                      gammafs_pack_result *result);

/* Releases the image and its lock, and gives the status of `error`. */
gammafs_status revision_end(struct revision *revision, const gammafs_error *error);

#endif
