/* Extended attributes, ACLs among them. Both functions reply to their request. */
#ifndef GAMMAFS_FS_XATTRS_H
#define GAMMAFS_FS_XATTRS_H

#include "filesystem.h"

/* Whether any entry of the image has one. */
bool xattrs_exist(struct filesystem *filesystem);
void xattrs_get(fuse_req_t request, fuse_ino_t inode, const char *name, size_t room);
void xattrs_list(fuse_req_t request, fuse_ino_t inode, size_t room);

#endif
