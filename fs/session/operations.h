/* Takes the kernel's requests, hands each to its kind of inode, and replies. */
#ifndef GAMMAFS_FS_SESSION_OPERATIONS_H
#define GAMMAFS_FS_SESSION_OPERATIONS_H

#include "filesystem.h"

extern const struct fuse_lowlevel_ops filesystem_operations;

/*
 * Before 3.17, libfuse takes FUSE_CAP_PARALLEL_DIROPS but does not pass it to the kernel, which
 * then runs the lookups and listings of a directory one at a time. A slow `ls` of a pattern would
 * hold up its views, and a second `ls` could not be interrupted. This function has the flag added
 * to the reply to `init`. Call it after the mount and before the first request.
 */
void operations_allow_parallel_lookups(struct fuse_session *session);

#endif
