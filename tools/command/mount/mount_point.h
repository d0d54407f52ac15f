/* What `mount` and `unmount` need to know of a mount point. Failures are reported. */
#ifndef GAMMAFS_COMMAND_MOUNT_MOUNT_POINT_H
#define GAMMAFS_COMMAND_MOUNT_MOUNT_POINT_H

#include <limits.h>
#include <stdbool.h>

/* Gives the absolute path without symlinks, even for a mount whose daemon is gone. */
bool mount_point_resolve(const char *path, char resolved[PATH_MAX]);
/* Whether the topmost mount at a resolved path is one of ours. */
bool mount_point_is_gammafs(const char *resolved);
/* Resolves `path`, and checks what would stop a mount there, before any time goes into packing. */
bool mount_point_check(const char *path, char resolved[PATH_MAX]);

#endif
