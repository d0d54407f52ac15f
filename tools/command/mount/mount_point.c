/* Resolves and checks a mount point, and names the cure for what is wrong with it. */
#include "mount/mount_point.h"

#include "command.h"

#include <errno.h>
#include <libgen.h>
#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

/* realpath() fails where it must look into a dead mount, as for `mnt/`. */
static bool resolve_through_parent(const char *path, char resolved[PATH_MAX])
{
    char directory[PATH_MAX];
    char name[PATH_MAX];
    char joined[2 * PATH_MAX];
    if ((size_t)snprintf(directory, sizeof directory, "%s", path) >= sizeof directory)
        return false;
    memcpy(name, directory, strlen(directory) + 1);
    (void)snprintf(joined, sizeof joined, "%s/%s", dirname(directory), basename(name));
    return realpath(joined, resolved) != NULL;
}

bool mount_point_resolve(const char *path, char resolved[PATH_MAX])
{
    if (realpath(path, resolved) != NULL)
        return true;
    const int cause = errno;
    if (cause != ENOENT && resolve_through_parent(path, resolved))
        return true;
    report("mount point %s: %s%s", path, strerror(cause),
           cause == ENOENT ? "; it must be an existing directory" : "");
    return false;
}

bool mount_point_is_gammafs(const char *resolved)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (table == NULL)
        return false;
    bool ours = false;
    struct mntent mount;
    char line[8 * PATH_MAX];
    while (getmntent_r(table, &mount, line, sizeof line) != NULL)
        if (strcmp(mount.mnt_dir, resolved) == 0)
            ours = strcmp(mount.mnt_type, "fuse.gammafs") == 0;
    endmntent(table);
    return ours;
}

static bool check_device(void)
{
    if (access("/dev/fuse", R_OK | W_OK) == 0)
        return true;
    report("/dev/fuse: %s; %s. `gammafs search`, `ls`, `cat` and `extract` need no mount",
           strerror(errno),
           errno == ENOENT ? "run `modprobe fuse`, or start the container with "
                             "`--device /dev/fuse --cap-add SYS_ADMIN`"
                           : "mount as root, or have root give you read and write access to it");
    return false;
}

static bool check_directory(const char *path, const char *resolved)
{
    /* stat() alone could be answered from the cache of a dead mount. */
    struct statfs totals;
    struct stat status;
    if (statfs(resolved, &totals) != 0 || stat(resolved, &status) != 0) {
        if (errno == ENOTCONN || errno == ECONNABORTED)
            report("mount point %s: a stale mount is in the way, whose daemon is gone; "
                   "run `%s %s` first",
                   path, mount_point_is_gammafs(resolved) ? "gammafs unmount" : "fusermount3 -u",
                   path);
        else
            report("mount point %s: %s", path, strerror(errno));
    } else if (!S_ISDIR(status.st_mode)) {
        report("mount point %s: %s", path, strerror(ENOTDIR));
    } else if (mount_point_is_gammafs(resolved)) {
        report("mount point %s: an image is already mounted here; run `gammafs unmount %s` first",
               path, path);
    } else if (geteuid() != 0 && access(resolved, W_OK) != 0) {
        report("mount point %s: %s; choose a directory that you may write to", path,
               strerror(errno));
    } else {
        return true;
    }
    return false;
}

bool mount_point_check(const char *path, char resolved[PATH_MAX])
{
    return mount_point_resolve(path, resolved) && check_directory(path, resolved) && check_device();
}
