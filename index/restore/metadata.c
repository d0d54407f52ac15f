/* Sets the owner, extended attributes, mode and time of an extracted file, where allowed. */
#include "restore/metadata.h"

#include "catalog/rules.h"
#include "container/container.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

bool metadata_read(const gammafs_image *image, gammafs_entry entry, struct metadata *metadata,
                   gammafs_error *error)
{
    return gammafs_get_stat(image, entry, &metadata->stat, &metadata->damage) == GAMMAFS_OK ||
           metadata->stat.lost != 0 || fail_with(error, &metadata->damage);
}

/* The user lacks the privilege, or the file system cannot hold the attribute. */
static bool is_refusal(int code)
{
    return code == EPERM || code == EACCES || code == EINVAL || code == ENOTSUP || code == ENOSYS;
}

static int set_xattr(struct destination destination, gammafs_bytes name, gammafs_bytes value)
{
    char text[CATALOG_MAX_XATTR_NAME + 1] = {0}; /* the catalog refuses a longer name */
    memcpy(text, name.bytes, name.length);
    if (destination.name == NULL)
        return fsetxattr(destination.descriptor, text, value.bytes, value.length, 0) == 0 ? 0
                                                                                          : errno;
    /* No call sets an attribute by directory and name. */
    char path[GAMMAFS_MAX_NAME + 64];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d/%s", destination.descriptor,
                   destination.name);
    return lsetxattr(path, text, value.bytes, value.length, 0) == 0 ? 0 : errno;
}

static bool apply_xattrs(const gammafs_image *image, gammafs_entry entry, struct metadata *metadata,
                         struct destination destination, struct metadata_losses *losses,
                         gammafs_error *error)
{
    for (uint32_t index = 0; index < metadata->stat.xattrs; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        gammafs_error cause;
        if (gammafs_get_xattr(image, entry, index, &name, &value, &cause) != GAMMAFS_OK) {
            if (!error_is_damage(&cause))
                return fail_with(error, &cause);
            metadata->stat.lost |= GAMMAFS_LOST_XATTRS;
            fail_with(&metadata->damage, &cause);
            continue;
        }
        /* An access list would let others into a file that damage has made private. */
        if ((metadata->stat.lost & GAMMAFS_LOST_ACCESS) != 0 && catalog_xattr_is_private(name))
            continue;
        const int code = set_xattr(destination, name, value);
        /* ext4 answers ENOSPC for a value that does not fit in a block. */
        if (is_refusal(code) || code == ENOSPC || code == E2BIG || code == ERANGE)
            atomic_fetch_add(&losses->xattrs, 1);
        else if (code != 0)
            return fail_system(error, code, "cannot set the attribute %.*s", (int)name.length,
                               (const char *)name.bytes);
    }
    return true;
}

static bool apply_owner(const gammafs_stat *stat, struct destination destination, mode_t *mode,
                        struct metadata_losses *losses, gammafs_error *error)
{
    if ((stat->lost & GAMMAFS_LOST_OWNER) != 0)
        return true;
    /* To chown(), the largest number means "leave it". */
    errno = EINVAL;
    if (stat->user != UINT32_MAX && stat->group != UINT32_MAX &&
        fchownat(destination.descriptor, destination.name != NULL ? destination.name : "",
                 stat->user, stat->group, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH) == 0)
        return true;
    if (!is_refusal(errno))
        return fail_system(error, errno, "cannot set its owner");
    atomic_fetch_add(&losses->owners, 1);
    /* A set-ID program with the wrong owner would run as whoever extracted it. */
    if (!S_ISDIR(stat->mode))
        *mode &= ~(mode_t)(S_ISUID | S_ISGID);
    return true;
}

static bool apply_mode_and_time(const gammafs_stat *stat, struct destination destination,
                                mode_t mode, struct metadata_losses *losses, gammafs_error *error)
{
    const int descriptor = destination.descriptor;
    const char *name = destination.name;
    struct timespec times[2] = {{0, UTIME_OMIT}, {stat->mtime_seconds, stat->mtime_nanoseconds}};
    if ((stat->lost & GAMMAFS_LOST_TIME) != 0)
        times[1] = times[0];
    if ((stat->lost & GAMMAFS_LOST_ACCESS) != 0)
        mode &= S_IRWXU;
    if (!S_ISLNK(stat->mode) &&
        (name == NULL ? fchmod(descriptor, mode)
                      : fchmodat(descriptor, name, mode, AT_SYMLINK_NOFOLLOW)) != 0) {
        if (!is_refusal(errno))
            return fail_system(error, errno, "cannot set its mode");
        atomic_fetch_add(&losses->modes, 1);
    }
    if ((name == NULL ? futimens(descriptor, times)
                      : utimensat(descriptor, name, times, AT_SYMLINK_NOFOLLOW)) != 0)
        return fail_system(error, errno, "cannot set its time");
    return true;
}

/*
 * The order matters. A change of owner clears capabilities and set-ID bits, so it comes first. A
 * read-only file takes no extended attribute, so the mode comes last.
 */
bool metadata_apply(const gammafs_image *image, gammafs_entry entry, struct metadata *metadata,
                    struct destination destination, struct metadata_losses *losses,
                    gammafs_error *error)
{
    const gammafs_stat *stat = &metadata->stat;
    mode_t mode = stat->mode & ALLPERMS;
    return apply_owner(stat, destination, &mode, losses, error) &&
           apply_xattrs(image, entry, metadata, destination, losses, error) &&
           apply_mode_and_time(stat, destination, mode, losses, error);
}
