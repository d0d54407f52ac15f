/* For those who go through many entries, and have found the place of each already. */
#ifndef GAMMAFS_IMAGE_ATTRIBUTES_H
#define GAMMAFS_IMAGE_ATTRIBUTES_H

#include "catalog/reader.h"

/* As gammafs_get_stat(). */
bool image_stat(const gammafs_image *image, const struct place *place, gammafs_stat *stat,
                gammafs_error *error);

#endif
