/*
 * File handles, as NFS and open_by_handle_at() use them. A handle is an inode number and a
 * generation. When the kernel has forgotten the inode, it looks up "." in that number, and then
 * ".." to find a directory's way up.
 */
#ifndef GAMMAFS_FS_EXPORT_H
#define GAMMAFS_FS_EXPORT_H

#include "filesystem.h"

/* `name` is "." or "..". The number comes from a handle, so it may stand for nothing: ESTALE. */
int export_lookup(fuse_req_t request, fuse_ino_t inode, const char *name,
                  struct fuse_entry_param *entry);

/* Tells an inode from what had its number in a mount of another image, or for another pattern. */
uint32_t export_generation(const struct filesystem *filesystem, fuse_ino_t inode);

#endif
