/* Reads an image back into an empty collection, so that it can be changed and packed again. */
#ifndef GAMMAFS_PACK_RELOAD_H
#define GAMMAFS_PACK_RELOAD_H

#include "collection/collection.h"
#include "image/image.h"

/* Adds the entries but for the subtrees of `removed`, which ascends. Contents keep their numbers.
 */
bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error);
/* Copies the adopted contents from `first` on into the spool, if they are still held and whole. */
bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     uint64_t first, const struct job *job, gammafs_error *error);

#endif
