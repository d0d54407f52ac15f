/* verify --against: reads a source as packing would, and compares it with an image both ways. */
#ifndef GAMMAFS_RESTORE_COMPARE_H
#define GAMMAFS_RESTORE_COMPARE_H

#include "image/image.h"

/*
 * Compares the source with the folder `under` of the image, or with all of it when that is NULL.
 * A notice names each difference and each omission. A difference or omitted data gives
 * GAMMAFS_ERROR_INPUT, and omitted metadata is counted in `*omissions`, unless that is NULL.
 */
bool compare_with_source(const gammafs_image *image, const gammafs_source *source,
                         const char *under, uint64_t *omissions, const struct job *job,
                         gammafs_error *error);

#endif
