/* What the handlers of all inodes need: errno values, the error log, attributes and listings. */
#include "filesystem.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static bool is_open_to_owner(const gammafs_image *image, gammafs_entry entry, gammafs_stat *stat)
{
    gammafs_error error;
    if (gammafs_get_stat(image, entry, stat, &error) != GAMMAFS_OK)
        return false;
    const uint32_t needed = S_ISDIR(stat->mode) ? S_IRUSR | S_IXUSR : S_IRUSR;
    return (stat->mode & needed) == needed;
}

static bool owner_may_read(const gammafs_image *image, gammafs_entry first, gammafs_entry end)
{
    gammafs_stat stat;
    for (gammafs_entry entry = first; entry < end;
         entry = stat.shared_tree != 0 ? stat.subtree_end : entry + 1)
        if (!is_open_to_owner(image, entry, &stat))
            return false;
    return true;
}

static bool change_stays_open(void *image, const gammafs_change *change)
{
    gammafs_stat stat;
    return change->kind == GAMMAFS_CHANGE_DELETED || is_open_to_owner(image, change->after, &stat);
}

/* A year of nights has 365 times the entries of one, so each is compared with the one before. */
static bool owner_may_read_image(const struct filesystem *filesystem)
{
    gammafs_image *image = filesystem->image;
    gammafs_entry previous = GAMMAFS_ROOT;
    gammafs_stat stat;
    gammafs_error error;
    bool may_read = is_open_to_owner(image, GAMMAFS_ROOT, &stat);
    for (gammafs_entry entry = GAMMAFS_ROOT + 1; may_read && entry < filesystem->info.entries;
         entry = stat.subtree_end) {
        may_read = is_open_to_owner(image, entry, &stat);
        if (!may_read || !S_ISDIR(stat.mode) || stat.shared_tree != 0)
            continue;
        may_read = previous == GAMMAFS_ROOT
                       ? owner_may_read(image, entry + 1, stat.subtree_end)
                       : gammafs_diff(image, previous, entry, NULL, change_stays_open, image,
                                      &error) == GAMMAFS_OK;
        previous = entry;
    }
    return may_read;
}

/* Skips the snapshots of `readable`, which may be NULL, so that a change costs its own size. */
static bool owner_may_read_all(const struct filesystem *filesystem,
                               const struct inode_map *readable)
{
    if (readable == NULL)
        return owner_may_read_image(filesystem);
    const struct inode_map *map = filesystem->inode_map;
    bool may_read = owner_may_read(filesystem->image, GAMMAFS_ROOT, GAMMAFS_ROOT + 1);
    for (size_t index = 0; may_read && index < map->count; index++) {
        const struct mapped_snapshot *snapshot = &map->snapshots[index];
        const struct mapped_snapshot *known =
            inode_map_find(readable, snapshot->serial + readable->serial_offset);
        may_read =
            (known != NULL && known->identity == snapshot->identity) ||
            owner_may_read(filesystem->image, snapshot->entry, snapshot->entry + snapshot->entries);
    }
    return may_read;
}

/*
 * The owner of `.search` can search every file. So the user of `-o uid=` owns it only if no file is
 * closed to that user.
 */
static uid_t choose_search_owner(const struct filesystem *filesystem,
                                 const struct filesystem *before)
{
    const uint32_t user = filesystem->mount->options->user;
    if (user == FS_STORED_ID || user == getuid())
        return getuid();
    const struct inode_map *readable =
        before != NULL && before->owner == user ? before->inode_map : NULL;
    return !filesystem->guards_entries || owner_may_read_all(filesystem, readable) ? user
                                                                                   : getuid();
}

bool filesystem_init(struct filesystem *filesystem, struct mount *mount, gammafs_image *image,
                     const struct filesystem *before, gammafs_error *error)
{
    *filesystem = (struct filesystem){.mount = mount, .image = image};
    gammafs_get_info(image, &filesystem->info);
    if (mount->options->follows && (filesystem->inode_map = inode_map_new(image, error)) == NULL)
        return false;
    filesystem->guards_entries =
        mount->options->checks_permissions && filesystem->info.has_private_entries;
    filesystem->owner = choose_search_owner(filesystem, before);
    clock_gettime(CLOCK_REALTIME, &filesystem->opened_at);
    return true;
}

/* Logs once a second at most, because a damaged image can fail a million reads. */
static void log_error(struct mount *mount, const char *message)
{
    const time_t now = time(NULL);
    if (atomic_exchange(&mount->last_logged_at, now) != now)
        mount->events->log_error(mount->events->context, message);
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
        log_error(filesystem->mount, error->message);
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
    log_error(filesystem->mount, error.message);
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

void mount_log(struct mount *mount, const char *what, int code, const char *advice)
{
    char cause[128];
    char message[256];
    (void)snprintf(message, sizeof message, "%s: %s; %s", what,
                   strerror_r(code, cause, sizeof cause), advice);
    log_error(mount, message);
}

int filesystem_scratch_errno(struct filesystem *filesystem, int code)
{
    if (code == 0 || code == ENOMEM)
        return code;
    mount_log(filesystem->mount, "scratch file for searches", code, "set TMPDIR to move it");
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
                 .st_gid = filesystem->mount->owner_group,
                 .st_size = (off_t)size},
    };
    filesystem_finish_entry(filesystem, entry, filesystem->opened_at);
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
    entry->attr_timeout = filesystem->mount->options->allows_root ? 0 : CACHE_SECONDS;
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
    fuse_req_t handle = listing->request->handle;
    const size_t room = listing->capacity - listing->used;
    if (fuse_add_direntry_plus(handle, NULL, 0, name, entry, 0) > room)
        return LISTING_FULL;
    struct fuse_entry_param published = *entry;
    if (listing->publish(listing->request, &published))
        listing->used += fuse_add_direntry_plus(handle, listing->bytes + listing->used, room, name,
                                                &published, (off_t)listing->position + 1);
    listing->position++;
    return LISTING_ADDED;
}

enum listing_outcome listing_add_name(struct listing_reply *listing, const char *name,
                                      fuse_ino_t inode, mode_t type)
{
    const struct fuse_entry_param entry = {.attr = {.st_ino = inode, .st_mode = type}};
    return listing_add(listing, name, &entry);
}
