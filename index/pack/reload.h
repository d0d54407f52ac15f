/* Reads an image back into an empty collection, so that it can be changed and packed again. */
#ifndef GAMMAFS_PACK_RELOAD_H
#define GAMMAFS_PACK_RELOAD_H

#include "collection/collection.h"
#include "image/image.h"

/* Adds all entries but the subtrees in `removed`, which ascends. Contents keep their numbers. */
bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error);
/*
 * Copies the image's contents from `first` on into the spool, and checks their hashes. It leaves
 * out those that no file of the collection has.
 */
bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     uint64_t first, const struct job *job, gammafs_error *error);

#endif
