/*
 * Opens the directories of an extracted tree, a component at a time and never through a symlink.
 * So nothing can lead outside the target, and no path is too long.
 */
#ifndef GAMMAFS_RESTORE_CURSOR_H
#define GAMMAFS_RESTORE_CURSOR_H

#include "image/image.h"

enum {
    /* With two cursors for each of MAX_THREADS in extract.c, 768 of the usual 1,024 descriptors. */
    CURSOR_OPEN_DIRECTORIES = 8
};

struct entry_name {
    char text[GAMMAFS_MAX_NAME + 1];
};

/* For one thread. Set `image` and `root`, and leave the rest zero. */
struct cursor {
    const gammafs_image *image;
    int root; /* the target, which the cursor does not own */
    /* The last directories on the way to the current one, since a deep tree has too many for all.
     */
    struct {
        gammafs_entry entry;
        int descriptor;
    } open[CURSOR_OPEN_DIRECTORIES];
    uint32_t open_count;
    struct numbers descent; /* the directories still to enter, the deepest first */
};

/* The parent of `entry`, open until the cursor next moves, and its name there; -1 on failure. */
int cursor_open_parent(struct cursor *cursor, gammafs_entry entry, struct entry_name *name,
                       gammafs_error *error);
void cursor_close(struct cursor *cursor);

#endif
