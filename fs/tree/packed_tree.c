/* Serves the entries as they were packed, and the image itself as a hidden file. */
#include "search/history.h"
#include "search/search.h"
#include "tree/readahead.h"
#include "tree/tree.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

static int describe_image(const struct request *request, fuse_ino_t inode,
                          struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    filesystem_describe_magic(filesystem, inode, S_IFREG, filesystem->info.image_bytes, entry);
    /* Whoever may search may read every file, but only root may read `trusted.` attributes. */
    if (filesystem->mount->options->checks_permissions && !filesystem->guards_entries &&
        xattrs_include_trusted(filesystem))
        entry->attr.st_mode &= ~(mode_t)(S_IRWXG | S_IRWXO);
    return 0;
}

/* Looks up a name that is too long to be packed: ENAMETOOLONG, unless it is that of the image. */
static int lookup_image(const struct request *request, const char *name,
                        struct fuse_entry_param *entry)
{
    char wanted[IMAGE_FILE_NAME_BYTES + 1];
    image_file_name(wanted);
    return strcmp(name, wanted) == 0
               ? describe_image(request, inode_of_hidden(HIDDEN_IMAGE, GAMMAFS_ROOT), entry)
               : ENAMETOOLONG;
}

static int read_image(const struct request *request, fuse_ino_t inode, struct read_range *range)
{
    (void)inode;
    struct filesystem *filesystem = request->filesystem;
    gammafs_error error;
    range->length = length_inside(filesystem->info.image_bytes, range->offset, range->length);
    return range->length == 0 || gammafs_read_image(filesystem->image, range->offset, range->buffer,
                                                    range->length, &error) == GAMMAFS_OK
               ? 0
               : filesystem_errno(filesystem, &error);
}

const struct handlers image_handlers = {.describe = describe_image, .read = read_image};

/*
 * For an entry whose permissions are lost to damage. They might have kept anybody out, even the
 * stored owner, so only the user who mounts is let in, who can read the image itself. Without group
 * bits the kernel consults no ACL.
 */
static void make_private(struct stat *attributes)
{
    attributes->st_uid = getuid();
    attributes->st_gid = getgid();
    if (!S_ISLNK(attributes->st_mode))
        attributes->st_mode &= S_IFMT | S_IRWXU;
}

static int describe_entry(struct filesystem *filesystem, gammafs_entry packed,
                          struct fuse_entry_param *entry)
{
    gammafs_stat stat;
    const int failure = filesystem_stat(filesystem, packed, &stat);
    if (failure != 0)
        return failure;
    const struct fs_options *options = filesystem->mount->options;
    *entry = (struct fuse_entry_param){
        .attr = {.st_ino = inode_of_entry(stat.inode),
                 .st_mode = stat.mode,
                 .st_nlink = stat.links,
                 .st_uid = options->user != FS_STORED_ID ? options->user : stat.user,
                 .st_gid = options->group != FS_STORED_ID ? options->group : stat.group,
                 .st_rdev = stat.device,
                 .st_size = (off_t)stat.size},
    };
    if ((stat.lost & GAMMAFS_LOST_ACCESS) != 0)
        make_private(&entry->attr);
    filesystem_finish_entry(filesystem, entry,
                            (struct timespec){stat.mtime_seconds, stat.mtime_nanoseconds});
    if (stat.hole_bytes > 0)
        entry->attr.st_blocks =
            (blkcnt_t)((stat.size - stat.hole_bytes + S_BLKSIZE - 1) / S_BLKSIZE);
    return 0;
}

static int describe_packed(const struct request *request, fuse_ino_t inode,
                           struct fuse_entry_param *entry)
{
    return describe_entry(request->filesystem, inode_entry(inode), entry);
}

static int lookup_packed(const struct request *request, fuse_ino_t parent, const char *name,
                         struct fuse_entry_param *entry)
{
    if (strlen(name) > GAMMAFS_MAX_NAME)
        return lookup_image(request, name, entry);
    struct filesystem *filesystem = request->filesystem;
    const gammafs_entry directory = inode_entry(parent);
    gammafs_entry child;
    gammafs_error error;
    const gammafs_status status =
        gammafs_lookup(filesystem->image, directory, name, &child, &error);
    if (status == GAMMAFS_OK)
        return describe_entry(filesystem, child, entry);
    if (status != GAMMAFS_ERROR_NOT_FOUND)
        return filesystem_errno(filesystem, &error);
    if (strcmp(name, filesystem->mount->options->search_directory) == 0)
        return search_handlers.describe(request, inode_of_search(INODE_SEARCH, 0, directory),
                                        entry);
    const fuse_ino_t history = history_directory(directory, name);
    return history != 0 ? history_handlers.describe(request, history, entry)
                        : fasta_index_lookup(request, parent, name, entry);
}

int packed_lookup_handle(const struct request *request, fuse_ino_t inode, const char *name,
                         struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    /* The kernel finds a directory's name by listing its parent, and no listing shows `.search`. */
    if (inode_kind(inode) != INODE_PACKED || inode_entry(inode) >= filesystem->info.entries)
        return ESTALE;
    gammafs_stat stat;
    const int failure = filesystem_stat(filesystem, inode_entry(inode), &stat);
    if (failure != 0)
        return failure;
    if (inode_of_entry(stat.inode) != inode)
        return ESTALE;
    return describe_packed(request, strcmp(name, "..") == 0 ? inode_of_entry(stat.parent) : inode,
                           entry);
}

static int list_child(struct filesystem *filesystem, gammafs_entry child,
                      struct listing_reply *listing, enum listing_outcome *outcome)
{
    char name[GAMMAFS_MAX_NAME + 1];
    struct fuse_entry_param entry;
    const int failure = filesystem_name(filesystem, child, name);
    if (failure != 0)
        return failure;
    /* An entry that cannot be described is listed all the same. Its lookup gives the error. */
    if (describe_entry(filesystem, child, &entry) != 0)
        entry = (struct fuse_entry_param){.attr.st_ino = inode_of_entry(child)};
    *outcome = listing_add(listing, name, &entry);
    return 0;
}

/*
 * The root of a following mount may change between two parts of its listing. So a snapshot's
 * position there is its number, which it keeps.
 */
static int list_snapshots(struct filesystem *filesystem, uint64_t first_number,
                          struct listing_reply *listing)
{
    const struct inode_map *map = filesystem->inode_map;
    enum listing_outcome outcome = LISTING_ADDED;
    int failure = 0;
    for (size_t rank = inode_map_rank(map, first_number);
         rank < map->count && failure == 0 && outcome == LISTING_ADDED; rank++) {
        const struct mapped_snapshot *snapshot = map->by_serial[rank];
        listing->position = DOT_ENTRIES + snapshot->serial + map->serial_offset;
        failure = list_child(filesystem, snapshot->entry, listing, &outcome);
    }
    return failure;
}

static int list_packed(const struct request *request, fuse_ino_t inode,
                       struct listing_reply *listing)
{
    struct filesystem *filesystem = request->filesystem;
    const gammafs_entry directory = inode_entry(inode);
    gammafs_stat stat;
    int failure = filesystem_stat(filesystem, directory, &stat);
    if (failure != 0)
        return failure;

    uint64_t index = listing_begin(listing, inode, inode_of_entry(stat.parent));
    if (directory == GAMMAFS_ROOT && filesystem->inode_map != NULL)
        return list_snapshots(filesystem, index, listing);
    for (enum listing_outcome outcome = LISTING_ADDED;
         index < stat.children && failure == 0 && outcome == LISTING_ADDED; index++) {
        gammafs_entry child;
        gammafs_error error;
        failure =
            gammafs_get_child(filesystem->image, directory, index, &child, &error) == GAMMAFS_OK
                ? list_child(filesystem, child, listing, &outcome)
                : filesystem_errno(filesystem, &error);
    }
    return failure;
}

static int read_packed(const struct request *request, fuse_ino_t inode, struct read_range *range)
{
    struct filesystem *filesystem = request->filesystem;
    const gammafs_entry file = inode_entry(inode);
    gammafs_stat stat;
    const int failure = filesystem_stat(filesystem, file, &stat);
    if (failure != 0)
        return failure;
    gammafs_error error;
    if (gammafs_read(filesystem->image, file, range->offset, range->buffer, range->length,
                     &range->length, &error) != GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    if (range->offset + range->length == stat.size)
        readahead_advance(filesystem, fuse_req_ctx(request->handle)->pid, file);
    return 0;
}

static int read_packed_link(const struct request *request, fuse_ino_t inode,
                            struct read_range *range)
{
    struct filesystem *filesystem = request->filesystem;
    gammafs_bytes target;
    gammafs_error error;
    if (gammafs_get_link_target(filesystem->image, inode_entry(inode), &target, &error) !=
        GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    if (target.length >= PATH_MAX)
        return ENAMETOOLONG;
    range->length = target.length;
    if (target.length > 0)
        memcpy(range->buffer, target.bytes, target.length);
    return 0;
}

int packed_seek(const struct request *request, fuse_ino_t inode, int whence, uint64_t *offset)
{
    struct filesystem *filesystem = request->filesystem;
    uint64_t start = 0;
    uint64_t end = 0;
    gammafs_error error;
    if (gammafs_find_data(filesystem->image, inode_entry(inode), *offset, &start, &end, &error) !=
        GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    if (whence == SEEK_HOLE) {
        *offset = start == *offset ? end : *offset;
        return 0;
    }
    *offset = start;
    return start == end ? ENXIO : 0;
}

const struct handlers packed_handlers = {lookup_packed, describe_packed, list_packed, read_packed,
                                         read_packed_link};
