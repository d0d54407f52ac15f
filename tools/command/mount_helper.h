/* The two ways in which mount(8) reaches us, for /etc/fstab and `mount -t fuse.gammafs`. */
#ifndef GAMMAFS_COMMAND_MOUNT_HELPER_H
#define GAMMAFS_COMMAND_MOUNT_HELPER_H

#include <stdbool.h>

/*
 * Whether this is a call of the link `mount.fuse.gammafs`, or the `gammafs SOURCE DIRECTORY -o
 * OPTIONS` that mount.fuse3 runs where the link is missing. Ask when arguments[1] is no subcommand.
 */
bool mount_helper_is_called(int count, char **arguments);
/* Takes the arguments of main(). */
int command_mount_helper(int count, char **arguments);

#endif
