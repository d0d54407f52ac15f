/* What the handlers of all inodes need: errno values, the error log, attributes and listings. */
#include "filesystem.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    DOT_ENTRIES = 2
};

/* Logs once a second at most, because a damaged image can fail a million reads. */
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

int filesystem_name(struct filesystem *filesystem, gammafs_entry entry,
                    char name[GAMMAFS_MAX_NAME + 1])
{
    gammafs_bytes stored;
    gammafs_error error;
    if (gammafs_get_name(filesystem->image, entry, &stored, &error) != GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    if (stored.length > GAMMAFS_MAX_NAME)
        return EIO;
    memcpy(name, stored.bytes, stored.length);
    name[stored.length] = '\0';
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
     * A search sees every file, and the kernel shares its caches among users. So if some file is
     * closed to some user, the permission bits keep all but the owner out. The kernel checks those
     * bits at each step of each path, cached or not.
     */
    const mode_t permissions =
        (type == S_IFDIR ? 0555U : 0444U) & (filesystem->guards_entries ? 0700U : 0777U);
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
    entry->attr.st_blocks = (blkcnt_t)((size + S_BLKSIZE - 1) / S_BLKSIZE);
    entry->attr.st_atim = modified;
    entry->attr.st_mtim = modified;
    entry->attr.st_ctim = modified;
    entry->ino = entry->attr.st_ino;
    /*
     * A file handle, as NFS uses it, is an inode number and 32 bits of generation. In another image
     * the same number may belong to another file, so the generation is the image's checksum. The
     * kernel makes the root itself, and accepts only 0 for it.
     */
    entry->generation = entry->ino == FUSE_ROOT_ID ? 0 : (uint32_t)filesystem->info.checksum;
    /*
     * With allow_root the kernel admits everyone, and libfuse refuses the requests of other users.
     * Expired attributes make the kernel send one at each step of a path, whatever it has cached.
     */
    entry->attr_timeout = filesystem->options->allows_root ? 0 : CACHE_SECONDS;
    entry->entry_timeout = CACHE_SECONDS;
}

uint64_t listing_begin(struct listing_reply *listing, fuse_ino_t self, fuse_ino_t parent)
{
    if (listing->position == 0)
        (void)listing_add_name(listing, ".", self, S_IFDIR);
    if (listing->position == 1)
        (void)listing_add_name(listing, "..", parent, S_IFDIR);
    return listing->position - DOT_ENTRIES;
}

enum listing_outcome listing_add(struct listing_reply *listing, const char *name,
                                 const struct fuse_entry_param *entry)
{
    const size_t room = listing->capacity - listing->used;
    const size_t needed = fuse_add_direntry_plus(listing->request, listing->bytes + listing->used,
                                                 room, name, entry, (off_t)listing->position + 1);
    if (needed > room)
        return LISTING_FULL;
    listing->used += needed;
    listing->position++;
    return LISTING_ADDED;
}

enum listing_outcome listing_add_name(struct listing_reply *listing, const char *name,
                                      fuse_ino_t inode, mode_t type)
{
    const struct fuse_entry_param entry = {.attr = {.st_ino = inode, .st_mode = type}};
    return listing_add(listing, name, &entry);
}
