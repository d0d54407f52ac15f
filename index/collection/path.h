/* Splits the paths of archive members and the targets of symlinks into names. */
#ifndef GAMMAFS_COLLECTION_PATH_H
#define GAMMAFS_COLLECTION_PATH_H

#include "gammafs.h"

#include <string.h>

enum {
    PATH_MAX_SYMLINKS = 40 /* that are followed in one path, as on Linux */
};

/* Takes the next component that is not "." off `*path`; an empty one at the end. */
static inline gammafs_bytes path_take_component(gammafs_bytes *path)
{
    while (path->length > 0) {
        const uint8_t *slash = memchr(path->bytes, '/', path->length);
        const gammafs_bytes name = {path->bytes,
                                    slash != NULL ? (size_t)(slash - path->bytes) : path->length};
        const size_t taken = name.length + (slash != NULL);
        *path = (gammafs_bytes){path->bytes + taken, path->length - taken};
        if (name.length > 1 || (name.length == 1 && name.bytes[0] != '.'))
            return name;
    }
    return *path;
}

static inline bool path_is_dot_dot(gammafs_bytes name)
{
    return name.length == 2 && memcmp(name.bytes, "..", 2) == 0;
}

#endif
