/*
 * Before 3.17, libfuse takes FUSE_CAP_PARALLEL_DIROPS but does not pass it to the kernel, which
 * then runs the lookups and listings of a directory one at a time. A slow `ls` of a pattern would
 * hold up its views, and a second `ls` could not be interrupted. So the flag is added to the reply.
 */
#ifndef GAMMAFS_FS_PARALLEL_LOOKUPS_H
#define GAMMAFS_FS_PARALLEL_LOOKUPS_H

#include "filesystem.h"

/* Comes after the mount and before the first request. */
void parallel_lookups_prepare(struct fuse_session *session);
/* For the `init` operation. */
void parallel_lookups_request(struct filesystem *filesystem,
                              const struct fuse_conn_info *connection);

#endif
