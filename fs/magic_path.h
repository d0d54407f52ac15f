/* Parses the names below `.search`, one at a time: modes, then a pattern, then a view. */
#ifndef GAMMAFS_FS_MAGIC_PATH_H
#define GAMMAFS_FS_MAGIC_PATH_H

#include "gammafs.h"

#define MAGIC_HELP_NAME ".help"

enum {
    MAGIC_MAX_PATTERN = 1024,               /* the longest name that every kernel passes to FUSE */
    MAGIC_MAX_NAME = 3 * MAGIC_MAX_PATTERN, /* every byte as %HH */
    MAGIC_MODES_BITS = 20                   /* five modes of four bits */
};

/* The mode directories that were entered, in their order. `.search` itself is 0. */
typedef uint32_t magic_modes;

enum magic_step {
    MAGIC_STEP_PATTERN,
    MAGIC_STEP_MODE,
    MAGIC_STEP_HELP,
    MAGIC_STEP_BAD_MODE, /* given twice, or `.mismatches=` without one digit */
    MAGIC_STEP_TOO_LONG
};

/* What `name` is in the directory of `*modes`. A mode is added to them. */
enum magic_step magic_step(magic_modes *modes, const char *name);
/* Without the last one. */
magic_modes magic_modes_above(magic_modes modes);

/* It points into itself, so it cannot be copied. */
struct magic_query {
    gammafs_query query;
    gammafs_pattern pattern;
    uint8_t bytes[MAGIC_MAX_NAME];
};

/* The query, over the whole image, for a name that magic_step() called a pattern. */
bool magic_query_init(struct magic_query *magic, magic_modes modes, const char *name,
                      gammafs_error *error);

/* A view is a gammafs_view, or `.error`. */
enum {
    MAGIC_VIEW_ERROR = GAMMAFS_VIEW_NOTES + 1,
    MAGIC_VIEW_COUNT
};

bool magic_view(const char *name, uint32_t *view);

#endif
