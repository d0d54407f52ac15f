/*
 * Names and paths in a source: what a source or an archive is called as a folder of an image, and
 * how a path splits into names.
 */
#ifndef GAMMAFS_SOURCE_COMMON_NAMES_H
#define GAMMAFS_SOURCE_COMMON_NAMES_H

#include "support/memory.h"

#include <string.h>

/* The last name in `path`, or the directory's real name for "." and the like. Free the result. */
char *source_name(const char *path, gammafs_error *error);

/* What a message calls the source at `path`. */
static inline const char *source_label(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* An archive's name without its extensions. */
gammafs_bytes source_name_stem(gammafs_bytes name);
/* Whether a file of this name claims to be a tar or zip archive. */
bool source_name_is_archive(gammafs_bytes name);

enum {
    PATH_MAX_SYMLINKS = 40 /* the most that one path may lead through, as on Linux */
};

/* Takes the next component that is not "." off `*path`. Gives an empty name at the end. */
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

/* Cuts `path` to `length` bytes, and appends `name` as a component. A NUL follows the path. */
bool path_set(struct buffer *path, size_t length, gammafs_bytes name, gammafs_error *error);

static inline bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static inline bool path_is_dot_dot(gammafs_bytes name)
{
    return name.length == 2 && memcmp(name.bytes, "..", 2) == 0;
}

#endif
