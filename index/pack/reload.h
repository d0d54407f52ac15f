/* Reads an image back into an empty collection, so that it can be changed and packed again. */
#ifndef GAMMAFS_PACK_RELOAD_H
#define GAMMAFS_PACK_RELOAD_H

#include "collection/nodes.h"
#include "image/image.h"

/* Adds the entries but for the subtrees of `removed`, which ascends. Contents keep their numbers.
 */
bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error);
/* Copies the adopted contents that are still held into the spool, checking each by its hash. */
bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     const struct job *job, gammafs_error *error);

#endif
