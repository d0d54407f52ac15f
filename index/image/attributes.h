/* For those who go through many entries, and have found the place of each already. */
#ifndef GAMMAFS_IMAGE_ATTRIBUTES_H
#define GAMMAFS_IMAGE_ATTRIBUTES_H

#include "catalog/reader.h"

/* As gammafs_get_stat(). */
bool image_stat(const gammafs_image *image, const struct place *place, gammafs_stat *stat,
                gammafs_error *error);
/* Its `bytes` are NULL if the row, which may be ROW_NONE, lacks it. The caller checks `error`. */
gammafs_bytes image_find_xattr(const gammafs_image *image, uint64_t row, const char *name,
                               gammafs_error *error);

#endif
