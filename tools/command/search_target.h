/* An operand of `search` or `versions`: an image, or a directory inside a mount. */
#ifndef GAMMAFS_COMMAND_SEARCH_TARGET_H
#define GAMMAFS_COMMAND_SEARCH_TARGET_H

#include "gammafs.h"

/*
 * Opens the image, and finds what is to be searched in it: `under`, which may be NULL, below the
 * root or the directory. Reports a failure and gives NULL.
 */
gammafs_image *search_target_open(const char *path, const char *under, uint32_t threads,
                                  gammafs_entry *entry);

#endif
