/* Clears a test's scratch folder away, with or without Criterion. */
#ifndef GAMMAFS_TESTS_SUPPORT_REMOVE_TREE_H
#define GAMMAFS_TESTS_SUPPORT_REMOVE_TREE_H

#include <ftw.h>
#include <stdbool.h>
#include <stdio.h>

static inline int remove_entry(const char *path, const struct stat *status, int type,
                               struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    return remove(path);
}

static inline bool remove_tree(const char *path)
{
    return nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) == 0;
}

#endif
