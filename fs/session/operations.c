/* The FUSE operations: each hands its request to the handlers of the inode's kind. */
#include "session/operations.h"

#include "search/results.h"
#include "search/search.h"
#include "tree/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fuse.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STACK_REPLY_BYTES = 128 << 10, /* the kernel's usual readahead */
    /*
     * A read of a view may have to search again, and must not hold up other reads. The kernel's
     * default is 12 at once; this is chosen to be far more than there will be searches.
     */
    MAX_BACKGROUND_REQUESTS = 1024,
    STATFS_BLOCK_BYTES = 4096 /* the block size of most filesystems */
};

static const struct handlers *handlers_of(fuse_ino_t inode)
{
    if (inode_kind(inode) == INODE_PACKED)
        return &packed_handlers;
    if (inode == INODE_OF_IMAGE)
        return &image_handlers;
    if (inode_is_fasta_index(inode))
        return &fasta_index_handlers;
    return inode_kind(inode) == INODE_PATTERN ? &pattern_handlers : &search_handlers;
}

static ssize_t receive_request(int descriptor, void *buffer, size_t length, void *context)
{
    (void)context;
    return read(descriptor, buffer, length);
}

/* The kernel sends nothing else until it has the reply to `init`, so the next reply is that one. */
static ssize_t send_reply(int descriptor, struct iovec *parts, int count, void *context)
{
    struct filesystem *filesystem = context;
    if (atomic_load(&filesystem->amend_next_reply)) {
        atomic_store(&filesystem->amend_next_reply, false);
        if (count == 2 && parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
            struct fuse_init_out *reply = parts[1].iov_base;
            reply->flags |= FUSE_PARALLEL_DIROPS;
        }
    }
    return writev(descriptor, parts, count);
}

void operations_allow_parallel_lookups(struct fuse_session *session)
{
    /* Later versions pass the flag themselves, and from 3.18.3 may refuse a custom transport. */
    if (fuse_version() >= FUSE_MAKE_VERSION(3, 17))
        return;
    const struct fuse_custom_io transport = {.writev = send_reply, .read = receive_request};
    /* If this fails the mount still works, with one lookup at a time in each directory. */
    (void)fuse_session_custom_io(session, &transport, fuse_session_fd(session));
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct filesystem *filesystem = context;
    /* AUTO_INVAL_DATA makes read() fetch expired attributes first, which is where views search. */
    unsigned wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_AUTO_INVAL_DATA |
                      FUSE_CAP_READDIRPLUS | FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_PARALLEL_DIROPS |
                      FUSE_CAP_EXPORT_SUPPORT;
    if (filesystem->options->checks_permissions)
        wanted |= FUSE_CAP_POSIX_ACL;
    connection->want = wanted & connection->capable;
    connection->max_background = MAX_BACKGROUND_REQUESTS;
    filesystem->kernel_opens_files = (connection->capable & FUSE_CAP_NO_OPEN_SUPPORT) != 0;
    /* For auto_unmount, fusermount3 tells a dead mount by failing to open its root. */
    filesystem->kernel_opens_directories =
        (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0 &&
        !filesystem->options->auto_unmount;
    filesystem->amend_next_reply = (connection->capable & FUSE_CAP_PARALLEL_DIROPS) != 0;
    filesystem->events->ready(filesystem->events->context);
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    struct fuse_entry_param entry;
    const int failure = strcmp(name, ".") == 0 || strcmp(name, "..") == 0
                            ? packed_lookup_handle(request, parent, name, &entry)
                            : handlers_of(parent)->lookup(request, parent, name, &entry);
    if (failure == ENOENT)
        fuse_reply_entry(request, &(struct fuse_entry_param){.entry_timeout = CACHE_SECONDS});
    else if (failure != 0)
        fuse_reply_err(request, failure);
    else if (fuse_reply_entry(request, &entry) != 0)
        pattern_forget(filesystem, entry.ino, 1);
}

static void on_forget(fuse_req_t request, fuse_ino_t inode, uint64_t lookups)
{
    pattern_forget(fuse_req_userdata(request), inode, lookups);
    fuse_reply_none(request);
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct fuse_entry_param entry;
    const int failure = handlers_of(inode)->describe(request, inode, &entry);
    if (failure != 0)
        fuse_reply_err(request, failure);
    else
        fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

/*
 * The kernel asks only if it checks no permissions itself. The owner of the mount may then read
 * everything, and run what has an x bit.
 */
static void on_access(fuse_req_t request, fuse_ino_t inode, int mask)
{
    int failure = 0;
    if (mask & X_OK) {
        struct fuse_entry_param entry;
        failure = handlers_of(inode)->describe(request, inode, &entry);
        if (failure == 0 && !S_ISDIR(entry.attr.st_mode) && (entry.attr.st_mode & 0111) == 0)
            failure = EACCES;
    }
    fuse_reply_err(request, failure);
}

/*
 * A kernel that can open and close by itself does so once it gets ENOSYS, and keeps pages and
 * listings. An older kernel would fail the open, so it gets a reply that tells it to keep them.
 */
static void reply_open(fuse_req_t request, struct fuse_file_info *file, bool kernel_opens)
{
    file->keep_cache = 1;
    if (kernel_opens)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    const struct filesystem *filesystem = fuse_req_userdata(request);
    reply_open(request, file, filesystem->kernel_opens_files);
}

static void on_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    const struct filesystem *filesystem = fuse_req_userdata(request);
    file->cache_readdir = 1;
    reply_open(request, file, filesystem->kernel_opens_directories);
}

static void reply_bytes(fuse_req_t request, int failure, const void *bytes, size_t length)
{
    if (failure != 0)
        fuse_reply_err(request, failure);
    else
        fuse_reply_buf(request, bytes, length);
}

static void on_readlink(fuse_req_t request, fuse_ino_t inode)
{
    char target[PATH_MAX];
    struct read_range range = {.buffer = target};
    const int failure = handlers_of(inode)->read_link(request, inode, &range);
    reply_bytes(request, failure, target, range.length);
}

static void reply_end_of_view(fuse_req_t request, fuse_ino_t inode, size_t asked_bytes,
                              const struct read_range *range)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    struct view_sizes *sizes = &filesystem->search->view_sizes;
    const struct short_read read = {.inode = inode,
                                    .offset = range->offset,
                                    .asked_bytes = asked_bytes,
                                    .received_bytes = range->length,
                                    .reader = fuse_req_ctx(request)->pid,
                                    .is_past_end = range->offset > range->size};
    pthread_mutex_lock(&sizes->lock);
    reply_bytes(request, view_size_check(sizes, &read), range->buffer, range->length);
    pthread_mutex_unlock(&sizes->lock);
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t length, off_t offset,
                    struct fuse_file_info *file)
{
    char small[STACK_REPLY_BYTES];
    char *large = length > sizeof small ? malloc(length) : NULL;
    struct read_range range = {.offset = (uint64_t)offset,
                               .buffer = length > sizeof small ? large : small,
                               .length = length};
    const int failure =
        range.buffer == NULL ? ENOMEM : handlers_of(inode)->read(request, inode, &range);
    /* The kernel takes no size from a direct read, and does not repeat one. */
    if (failure == 0 && range.length < length && inode_kind(inode) == INODE_PATTERN &&
        (file->flags & O_DIRECT) == 0)
        reply_end_of_view(request, inode, length, &range);
    else
        reply_bytes(request, failure, range.buffer, range.length);
    free(large);
}

/* The kernel asks only for SEEK_DATA and SEEK_HOLE. ENOSYS would end that for the whole mount. */
static void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t from, int whence,
                     struct fuse_file_info *file)
{
    (void)file;
    struct fuse_entry_param entry;
    uint64_t offset = (uint64_t)from;
    int failure = handlers_of(inode)->describe(request, inode, &entry);
    if (failure == 0 && offset >= (uint64_t)entry.attr.st_size)
        failure = ENXIO;
    else if (failure == 0 && inode_kind(inode) == INODE_PACKED)
        failure = packed_seek(request, inode, whence, &offset);
    else if (failure == 0 && whence == SEEK_HOLE)
        offset = (uint64_t)entry.attr.st_size;
    if (failure != 0)
        fuse_reply_err(request, failure);
    else
        fuse_reply_lseek(request, (off_t)offset);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t room, off_t position,
                           struct fuse_file_info *file)
{
    (void)file;
    _Alignas(uint64_t) char bytes[STACK_REPLY_BYTES];
    struct listing_reply listing = {.request = request,
                                    .position = (uint64_t)position,
                                    .bytes = bytes,
                                    .capacity = room < sizeof bytes ? room : sizeof bytes};
    const int failure = handlers_of(inode)->list(request, inode, &listing);
    /* The entries before a failure are sent; the next request starts at it, and fails. */
    reply_bytes(request, listing.used > 0 ? 0 : failure, bytes, listing.used);
}

static void on_statfs(fuse_req_t request, fuse_ino_t inode)
{
    (void)inode;
    const struct filesystem *filesystem = fuse_req_userdata(request);
    const struct statvfs totals = {
        .f_bsize = STATFS_BLOCK_BYTES,
        .f_frsize = STATFS_BLOCK_BYTES,
        .f_blocks = (filesystem->info.image_bytes + STATFS_BLOCK_BYTES - 1) / STATFS_BLOCK_BYTES,
        .f_files = filesystem->info.entries,
        .f_namemax = GAMMAFS_MAX_NAME,
    };
    fuse_reply_statfs(request, &totals);
}

const struct fuse_lowlevel_ops filesystem_operations = {
    .init = on_init,
    .lookup = on_lookup,
    .forget = on_forget,
    .getattr = on_getattr,
    .access = on_access,
    .readlink = on_readlink,
    .open = on_open,
    .opendir = on_opendir,
    .read = on_read,
    .lseek = on_lseek,
    .readdirplus = on_readdirplus,
    .statfs = on_statfs,
    .getxattr = xattrs_get,
    .listxattr = xattrs_list,
};
