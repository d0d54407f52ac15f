/* Serves a mount, in this process or in one that stays behind. */
#ifndef GAMMAFS_COMMAND_MOUNT_DAEMON_H
#define GAMMAFS_COMMAND_MOUNT_DAEMON_H

#include "fs.h"

struct mount_job {
    const gammafs_image *image;
    const char *source;
    const char *mount_point;
    const struct fs_options *options;
};

/* Returns the exit status when the mount has ended. */
int mount_in_foreground(const struct mount_job *job);
/* Returns twice: in the caller once the mount is ready or has failed, in the daemon when it ends.
 */
int mount_in_background(const struct mount_job *job);

#endif
