/* What the handlers of all inodes need: errno values, the error log, and attributes. */
#include "filesystem.h"

#include "export.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    STAT_BLOCK_BYTES = 512 /* the unit of st_blocks */
};

/* Once a second at most: a damaged image can fail a million reads. */
static void log_error(struct filesystem *filesystem, const char *message)
{
    const time_t now = time(NULL);
    if (atomic_exchange(&filesystem->last_logged_at, now) != now)
        filesystem->events->log_error(filesystem->events->context, message);
}

int filesystem_errno(struct filesystem *filesystem, const gammafs_error *error)
{
    switch (error->status) {
    case GAMMAFS_ERROR_NOT_FOUND:
        return ENOENT;
    case GAMMAFS_ERROR_ARGUMENT:
    case GAMMAFS_ERROR_PATTERN:
        return EINVAL;
    case GAMMAFS_ERROR_LIMIT:
        return EOVERFLOW;
    case GAMMAFS_ERROR_CANCELLED:
        return EINTR;
    default:
        log_error(filesystem, error->message);
        return error->status == GAMMAFS_ERROR_MEMORY ? ENOMEM : EIO;
    }
}

int filesystem_stat(struct filesystem *filesystem, gammafs_entry entry, gammafs_stat *stat)
{
    gammafs_error error;
    if (gammafs_get_stat(filesystem->image, entry, stat, &error) == GAMMAFS_OK)
        return 0;
    if (stat->lost == 0)
        return filesystem_errno(filesystem, &error);
    log_error(filesystem, error.message);
    return 0;
}

void filesystem_log(struct filesystem *filesystem, const char *what, int code, const char *advice)
{
    char cause[128];
    char message[256];
    (void)snprintf(message, sizeof message, "%s: %s; %s", what,
                   strerror_r(code, cause, sizeof cause), advice);
    log_error(filesystem, message);
}

int filesystem_scratch_errno(struct filesystem *filesystem, int code)
{
    if (code == 0 || code == ENOMEM)
        return code;
    filesystem_log(filesystem, "scratch file for searches", code, "set TMPDIR to move it");
    return code == ENOSPC ? ENOSPC : EIO;
}

void filesystem_describe_magic(const struct filesystem *filesystem, fuse_ino_t inode, mode_t type,
                               uint64_t size, struct fuse_entry_param *entry)
{
    /*
     * A search sees every file, and the kernel shares its caches among users. So where some file
     * is not for everyone, the modes keep all but the owner out: the kernel checks those at each
     * step of each path, cached or not.
     */
    const bool owner_only =
        filesystem->options->checks_permissions && filesystem->info.has_private_entries;
    const mode_t permissions = (type == S_IFDIR ? 0555U : 0444U) & (owner_only ? 0700U : 0777U);
    *entry = (struct fuse_entry_param){
        .attr = {.st_ino = inode,
                 .st_mode = type | permissions,
                 .st_nlink = 1,
                 .st_uid = filesystem->owner,
                 .st_gid = filesystem->owner_group,
                 .st_size = (off_t)size},
    };
    filesystem_finish_entry(filesystem, entry, filesystem->mounted_at);
}

void filesystem_finish_entry(const struct filesystem *filesystem, struct fuse_entry_param *entry,
                             struct timespec modified)
{
    /* With fewer blocks than its size needs, cp and tar would take a file for a sparse one. */
    const uint64_t size = (uint64_t)entry->attr.st_size;
    entry->attr.st_blocks = (blkcnt_t)((size + STAT_BLOCK_BYTES - 1) / STAT_BLOCK_BYTES);
    entry->attr.st_atim = modified;
    entry->attr.st_mtim = modified;
    entry->attr.st_ctim = modified;
    entry->ino = entry->attr.st_ino;
    entry->generation = export_generation(filesystem, entry->ino);
    /*
     * With allow_root the kernel admits everyone, and libfuse refuses the requests of other users.
     * Expired attributes make the kernel send one at each step of a path, whatever it has cached.
     */
    entry->attr_timeout = filesystem->options->allows_root ? 0 : CACHE_SECONDS;
    entry->entry_timeout = CACHE_SECONDS;
}
