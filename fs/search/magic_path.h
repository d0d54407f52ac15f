/* Parses the names below `.search`, one at a time: modes, a pattern, more modes, and a view. */
#ifndef GAMMAFS_FS_SEARCH_MAGIC_PATH_H
#define GAMMAFS_FS_SEARCH_MAGIC_PATH_H

#include "inode.h"

#define MAGIC_HELP_NAME ".help"

enum {
    MAGIC_MAX_PATTERN = 1024,               /* the longest name that every kernel passes to FUSE */
    MAGIC_MAX_NAME = 3 * MAGIC_MAX_PATTERN, /* every byte as %HH */
    MAGIC_MAX_PATH = 4096,                  /* a pattern and the modes after it: PATH_MAX */
    MAGIC_MAX_GLOBS = 64 /* of globs, and of each other mode that repeats: more than anyone types */
};

enum magic_step {
    MAGIC_STEP_PATTERN,
    MAGIC_STEP_MODE,
    MAGIC_STEP_HELP,
    MAGIC_STEP_BAD_MODE, /* given twice, or `.mismatches=` without one digit */
    MAGIC_STEP_TOO_LONG,
    MAGIC_STEP_OTHER /* after the pattern: a view, a hit, or nothing */
};

/*
 * Classifies `name`, which is looked up in `.search` below `*modes`. If it is a mode, it is added
 * to `*modes`.
 */
enum magic_step magic_step(magic_modes *modes, const char *name);
/* The modes of the parent directory: all but the one that was entered last. */
magic_modes magic_modes_above(magic_modes modes);

/*
 * Classifies `name`, which is looked up in the directory of `path`. That path is a pattern and any
 * modes after it, joined by slashes. If `name` is a mode, or `.matches`, it is appended to `path`.
 */
enum magic_step magic_follow(magic_modes modes, char path[MAGIC_MAX_PATH + 1], const char *name);
bool magic_is_matches(const char *path);
/* Whether a path that ends in `.matches` searches the commit messages. */
bool magic_matches_messages(const char *path);
/* A name cannot hold a '/', so a glob has it as %2F, and may have '%' as %25. Works in place. */
const char *magic_unescape_glob(char *glob);

/* A query with the storage for its strings. It points into itself, so it cannot be copied. */
struct magic_query {
    gammafs_query query;
    gammafs_pattern pattern;
    gammafs_pattern pair[2];           /* the pattern, and its reverse primer */
    uint8_t bytes[MAGIC_MAX_PATH + 1]; /* of the pattern, which may come in several names */
    char *reverse;                     /* the reverse primer, inside `names`, or NULL */
    gammafs_name_filter filters[MAGIC_MAX_GLOBS];
    const char *snapshots[MAGIC_MAX_GLOBS];
    const char *ancestors[MAGIC_MAX_GLOBS];
    gammafs_selection selection;
    gammafs_pattern required[MAGIC_MAX_GLOBS]; /* their bytes lie inside `names` */
    gammafs_pattern forbidden[MAGIC_MAX_GLOBS];
    gammafs_conditions conditions;
    gammafs_screening screening; /* a percentage is negative until a name sets it */
    char names[MAGIC_MAX_PATH + 1];
};

/*
 * Makes the query for `path`: a pattern, perhaps extended by magic_follow(). The query covers the
 * whole image until the caller sets `under`.
 */
bool magic_query_init(struct magic_query *magic, magic_modes modes, const char *path,
                      gammafs_error *error);

/* A mount knows each view by a number, which magic_view() gives for its name. */
enum {
    MAGIC_VIEW_HITS = 0,
    MAGIC_VIEW_ERROR = 1,
    MAGIC_VIEW_NOTES = 2,
    MAGIC_MAX_VIEWS = 32
};

bool magic_view(const char *name, uint32_t *view);
/* The options that make the library write `view`, which is any view but `.error`. */
gammafs_view_options magic_view_options(uint32_t view);

#endif
