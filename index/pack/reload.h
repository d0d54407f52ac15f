/* Reads an image back into a collection, so that it can be changed and packed again. */
#ifndef GAMMAFS_PACK_RELOAD_H
#define GAMMAFS_PACK_RELOAD_H

#include "collection/collection.h"
#include "image/image.h"

/* ---- Entries. Their contents keep their numbers. ---- */

/*
 * Adds all entries, those of the annex too, but the subtrees in `removed`, which ascends. The
 * children of the root keep their times and costs, and unless they lose something their serials.
 */
bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error);
/*
 * Adds one child of the root as a new one, which is no anchor and so can take more children. Of the
 * root itself, it copies only the attributes.
 */
bool reload_child(struct collection *collection, const struct gammafs_image *image,
                  gammafs_entry entry, gammafs_error *error);
/*
 * For an edit, once the collection has its new children. A hard link is stored as a distance, so if
 * a child comes or goes among those that link to each other, this adds them to the collection and
 * to `dropped`, which stays ascending. They keep their serials.
 */
bool reload_disturbed_links(struct collection *collection, const struct gammafs_image *image,
                            struct numbers *dropped, gammafs_error *error);

/* ---- Contents ---- */

/*
 * Copies the image's contents into the spool, and checks their hashes. It leaves
 * out those that no file of the collection has.
 */
bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     const struct job *job, gammafs_error *error);

#endif
