/* Parses the names below `.search`, one at a time: modes, a pattern, more modes, and a view. */
#ifndef GAMMAFS_FS_MAGIC_PATH_H
#define GAMMAFS_FS_MAGIC_PATH_H

#include "gammafs.h"

#define MAGIC_HELP_NAME ".help"

enum {
    MAGIC_MAX_PATTERN = 1024,               /* the longest name that every kernel passes to FUSE */
    MAGIC_MAX_NAME = 3 * MAGIC_MAX_PATTERN, /* every byte as %HH */
    MAGIC_MAX_PATH = 4096,                  /* a pattern and the modes after it: PATH_MAX */
    MAGIC_MAX_GLOBS = 64,                   /* more than anyone types, and as many snapshots */
    MAGIC_MODES_BITS = 20                   /* five modes of four bits */
};

/* The mode directories that were entered, in their order. `.search` itself is 0. */
typedef uint32_t magic_modes;

enum magic_step {
    MAGIC_STEP_PATTERN,
    MAGIC_STEP_MODE,
    MAGIC_STEP_HELP,
    MAGIC_STEP_BAD_MODE, /* given twice, or `.mismatches=` without one digit */
    MAGIC_STEP_TOO_LONG,
    MAGIC_STEP_OTHER /* after the pattern: a view, a hit, or nothing */
};

/* What `name` is in the directory of `*modes`. A mode is added to them. */
enum magic_step magic_step(magic_modes *modes, const char *name);
/* Without the last one. */
magic_modes magic_modes_above(magic_modes modes);

/*
 * What `name` is in the directory of `path`: a pattern, and any modes after it, with slashes
 * between. A mode is added to the path, and so is `.matches`, which ends it.
 */
enum magic_step magic_follow(magic_modes modes, char path[MAGIC_MAX_PATH + 1], const char *name);
bool magic_is_matches(const char *path);

/* It points into itself, so it cannot be copied. */
struct magic_query {
    gammafs_query query;
    gammafs_pattern pattern;
    gammafs_pattern pair[2];           /* the pattern, and its reverse primer */
    uint8_t bytes[MAGIC_MAX_PATH + 1]; /* of the pattern, which may come in several names */
    char *reverse;                     /* in `names`, or NULL */
    gammafs_name_filter filters[MAGIC_MAX_GLOBS];
    const char *snapshots[MAGIC_MAX_GLOBS];
    char names[MAGIC_MAX_PATH + 1];
};

/* The query, over the whole image, for a pattern or for a path that magic_follow() made of one. */
bool magic_query_init(struct magic_query *magic, magic_modes modes, const char *path,
                      gammafs_error *error);

/* A view is a gammafs_view, or one of these. */
enum {
    MAGIC_VIEW_ERROR = GAMMAFS_VIEW_LOG + 1,
    MAGIC_VIEW_HISTORY_JSON,
    MAGIC_VIEW_LOG_JSON,
    MAGIC_VIEW_COUNT
};

bool magic_view(const char *name, uint32_t *view);
/* Of any view but `.error`. */
gammafs_view_options magic_view_options(uint32_t view);

#endif
