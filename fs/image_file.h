/*
 * Every packed directory of a mount holds the mount's image as a hidden file, which is how
 * `gammafs search` gets at an image that has no name, or that has been replaced. The name of that
 * file is one byte longer than any that can be packed, so it hides nothing.
 */
#ifndef GAMMAFS_FS_IMAGE_FILE_H
#define GAMMAFS_FS_IMAGE_FILE_H

#include "inode.h"

#include <string.h>

enum {
    IMAGE_FILE_NAME_BYTES = GAMMAFS_MAX_NAME + 1
};

static inline void image_file_name(char name[IMAGE_FILE_NAME_BYTES + 1])
{
    static const char start[] = ".gammafs-image";
    memset(name, '-', IMAGE_FILE_NAME_BYTES);
    memcpy(name, start, sizeof start - 1);
    name[IMAGE_FILE_NAME_BYTES] = '\0';
}

#endif
