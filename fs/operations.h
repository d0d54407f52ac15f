/* Takes the kernel's requests, hands each to its kind of inode, and replies. */
#ifndef GAMMAFS_FS_OPERATIONS_H
#define GAMMAFS_FS_OPERATIONS_H

#include "filesystem.h"

extern const struct fuse_lowlevel_ops filesystem_operations;

#endif
