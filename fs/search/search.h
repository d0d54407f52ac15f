/* The inodes below `.search`. search_directory.c and pattern_directory.c serve them. */
#ifndef GAMMAFS_FS_SEARCH_SEARCH_H
#define GAMMAFS_FS_SEARCH_SEARCH_H

#include "filesystem.h"

extern const struct handlers search_handlers;  /* for INODE_SEARCH and INODE_HELP */
extern const struct handlers pattern_handlers; /* for INODE_PATTERN */

/*
 * Gives a new inode to the pattern `name` in the directory `search`, and starts no search. That
 * directory may also be `.diff` or `.find`.
 */
int pattern_create(struct filesystem *filesystem, fuse_ino_t search, const char *name,
                   struct fuse_entry_param *entry);
/* Notes that the kernel has dropped `lookups` references to an inode of any kind. */
void pattern_forget(struct mount *mount, fuse_ino_t inode, uint64_t lookups);

#endif
