/*
 * Opens the directories of an extracted tree, a component at a time and never through a symlink.
 * So nothing can lead outside the target, and no path is too long.
 */
#ifndef GAMMAFS_RESTORE_OPEN_PATH_H
#define GAMMAFS_RESTORE_OPEN_PATH_H

#include "image/image.h"

enum {
    /* Each of extract.c's 48 threads has two paths: 768 of the usual 1,024 descriptors in all. */
    MOST_OPEN_DIRECTORIES = 8
};

struct entry_name {
    char text[GAMMAFS_MAX_NAME + 1];
};

/*
 * The way from the target to one directory, for one thread. Set `image` and `root`, and leave the
 * rest zero.
 */
struct open_path {
    const gammafs_image *image;
    int root; /* the target, which the caller closes */
    /* Only the deepest directories of the path stay open, since a deep tree has too many. */
    struct {
        gammafs_entry entry;
        int descriptor;
    } open[MOST_OPEN_DIRECTORIES];
    uint32_t open_count;
    struct numbers descent; /* the directories still to enter, the deepest first */
};

/* Opens the parent of `entry` until the next call, and gives the entry's name. -1 on failure. */
int open_path_to_parent(struct open_path *path, gammafs_entry entry, struct entry_name *name,
                        gammafs_error *error);
void open_path_close(struct open_path *path);

#endif
