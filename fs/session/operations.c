/* The FUSE operations: each hands its request to the handlers of the inode's kind. */
#include "session/operations.h"

#include "follow/outdated.h"
#include "follow/states.h"
#include "search/history.h"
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
    if (inode_is_history(inode))
        return &history_handlers;
    if (inode_is_hidden(inode, HIDDEN_IMAGE))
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
    struct mount *mount = context;
    if (atomic_load(&mount->amend_next_reply)) {
        atomic_store(&mount->amend_next_reply, false);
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
    struct mount *mount = context;
    /* AUTO_INVAL_DATA makes read() fetch expired attributes first, which is where views search. */
    unsigned wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_AUTO_INVAL_DATA |
                      FUSE_CAP_READDIRPLUS | FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_PARALLEL_DIROPS |
                      FUSE_CAP_EXPORT_SUPPORT;
    if (mount->options->checks_permissions)
        wanted |= FUSE_CAP_POSIX_ACL;
    connection->want = wanted & connection->capable;
    connection->max_background = MAX_BACKGROUND_REQUESTS;
    mount->kernel_opens_files = (connection->capable & FUSE_CAP_NO_OPEN_SUPPORT) != 0;
    /* For auto_unmount, fusermount3 tells a dead mount by failing to open its root. */
    mount->kernel_opens_directories =
        (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0 && !mount->options->auto_unmount;
    mount->amend_next_reply = (connection->capable & FUSE_CAP_PARALLEL_DIROPS) != 0;
    mount->events->ready(mount->events->context);
}

/* Replies itself, and gives false, if no state of the image has the inode any more. */
static bool begin(struct request *request, fuse_req_t handle, fuse_ino_t *inode)
{
    const int failure = states_begin_request(request, handle, inode);
    if (failure != 0)
        fuse_reply_err(handle, failure);
    return failure == 0;
}

static void forget(struct mount *mount, fuse_ino_t inode, uint64_t lookups)
{
    states_count_lookups(mount, inode, -(int64_t)lookups);
    pattern_forget(mount, inode, lookups);
}

/* Prepares an entry that a reply will give the kernel. Gives false if it may not be shown. */
static bool publish(const struct request *request, struct fuse_entry_param *entry)
{
    if (outdated_is_withdrawn(request, entry->attr.st_ino))
        return false;
    states_publish(request, entry);
    if (entry->ino != 0)
        states_count_lookups(request->filesystem->mount, entry->ino, 1);
    return true;
}

/* Looks for a search, or another hidden name, in the current state's version of a directory. */
static int look_up_in_successor(const struct request *request, fuse_ino_t successor,
                                const char *name, struct fuse_entry_param *entry)
{
    const struct request current = {.handle = request->handle, .filesystem = request->current};
    const int failure = handlers_of(successor)->lookup(&current, successor, name, entry);
    if (failure != 0)
        return failure;
    /* A directory has only one parent, and its new one would take it away from here. */
    return inode_kind(entry->ino) != INODE_PACKED && publish(&current, entry) ? 0 : ENOENT;
}

/* Gives a published entry. */
static int look_up(const struct request *request, fuse_ino_t parent, const char *name,
                   struct fuse_entry_param *entry)
{
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0) {
        const int failure =
            request->current != NULL ? ESTALE : packed_lookup_handle(request, parent, name, entry);
        return failure != 0 || publish(request, entry) ? failure : ESTALE;
    }
    const fuse_ino_t successor = outdated_find_successor(request, parent);
    if (inode_kind(parent) != INODE_PACKED) {
        if (successor != 0)
            return look_up_in_successor(request, successor, name, entry);
        if (request->is_erased)
            return ESTALE;
    }
    const int failure = handlers_of(parent)->lookup(request, parent, name, entry);
    if (failure != 0 || publish(request, entry))
        return failure;
    return successor != 0 ? look_up_in_successor(request, successor, name, entry) : ENOENT;
}

/*
 * Whether the next state of the image may answer a lookup differently. The follower compares the
 * snapshots itself, and nothing changes inside one. A search goes as a whole, with its directory.
 */
static bool may_change(const struct request *request, fuse_ino_t parent, fuse_ino_t found)
{
    if (request->filesystem->inode_map == NULL)
        return false;
    if (found != 0 && inode_kind(found) == INODE_PACKED)
        return false;
    return request->current != NULL ||
           (found == 0 ? parent == FUSE_ROOT_ID : inode_kind(parent) == INODE_PACKED);
}

static void on_lookup(fuse_req_t handle, fuse_ino_t parent, const char *name)
{
    const struct expiring_name looked_up = {parent, name};
    struct request request;
    if (!begin(&request, handle, &parent))
        return;
    struct fuse_entry_param entry;
    int failure = look_up(&request, parent, name, &entry);
    if (failure == ENOENT) {
        entry = (struct fuse_entry_param){.entry_timeout = CACHE_SECONDS};
        failure = 0;
    }
    if (failure == 0 && may_change(&request, parent, entry.ino) &&
        !states_expire_at_change(&request, &looked_up))
        entry.entry_timeout = 0;
    if (failure != 0)
        fuse_reply_err(handle, failure);
    else if (fuse_reply_entry(handle, &entry) != 0)
        forget(request.filesystem->mount, entry.ino, 1);
    states_end_request(&request);
}

static void on_forget(fuse_req_t handle, fuse_ino_t inode, uint64_t lookups)
{
    forget(fuse_req_userdata(handle), inode, lookups);
    fuse_reply_none(handle);
}

static void on_getattr(fuse_req_t handle, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)file;
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    struct fuse_entry_param entry;
    const int failure = handlers_of(inode)->describe(&request, inode, &entry);
    if (failure != 0) {
        fuse_reply_err(handle, failure);
    } else {
        states_publish(&request, &entry);
        fuse_reply_attr(handle, &entry.attr, entry.attr_timeout);
    }
    states_end_request(&request);
}

/*
 * The kernel asks only if it checks no permissions itself. The owner of the mount may then read
 * everything, and run what has an x bit.
 */
static void on_access(fuse_req_t handle, fuse_ino_t inode, int mask)
{
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    int failure = 0;
    if (mask & X_OK) {
        struct fuse_entry_param entry;
        failure = handlers_of(inode)->describe(&request, inode, &entry);
        if (failure == 0 && !S_ISDIR(entry.attr.st_mode) && (entry.attr.st_mode & 0111) == 0)
            failure = EACCES;
    }
    fuse_reply_err(handle, failure);
    states_end_request(&request);
}

/*
 * A kernel that can open and close by itself does so once it gets ENOSYS, and keeps pages and
 * listings. An older kernel would fail the open, so it gets a reply that tells it to keep them.
 */
static void reply_open(fuse_req_t handle, struct fuse_file_info *file, bool kernel_opens)
{
    file->keep_cache = 1;
    if (kernel_opens)
        fuse_reply_err(handle, ENOSYS);
    else
        fuse_reply_open(handle, file);
}

static void on_open(fuse_req_t handle, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    const struct mount *mount = fuse_req_userdata(handle);
    reply_open(handle, file, mount->kernel_opens_files);
}

static void on_opendir(fuse_req_t handle, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    const struct mount *mount = fuse_req_userdata(handle);
    file->cache_readdir = 1;
    reply_open(handle, file, mount->kernel_opens_directories);
}

static void reply_bytes(fuse_req_t handle, int failure, const void *bytes, size_t length)
{
    if (failure != 0)
        fuse_reply_err(handle, failure);
    else
        fuse_reply_buf(handle, bytes, length);
}

static void on_readlink(fuse_req_t handle, fuse_ino_t inode)
{
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    char target[PATH_MAX];
    struct read_range range = {.buffer = target};
    const int failure = handlers_of(inode)->read_link(&request, inode, &range);
    reply_bytes(handle, failure, target, range.length);
    states_end_request(&request);
}

static void reply_end_of_view(fuse_req_t handle, fuse_ino_t inode, size_t asked_bytes,
                              const struct read_range *range)
{
    const struct mount *mount = fuse_req_userdata(handle);
    struct view_sizes *sizes = &mount->search->view_sizes;
    const struct short_read read = {.inode = inode,
                                    .offset = range->offset,
                                    .asked_bytes = asked_bytes,
                                    .received_bytes = range->length,
                                    .reader = fuse_req_ctx(handle)->pid,
                                    .is_past_end = range->offset > range->size};
    pthread_mutex_lock(&sizes->lock);
    reply_bytes(handle, view_size_check(sizes, &read), range->buffer, range->length);
    pthread_mutex_unlock(&sizes->lock);
}

static void on_read(fuse_req_t handle, fuse_ino_t inode, size_t length, off_t offset,
                    struct fuse_file_info *file)
{
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    char small[STACK_REPLY_BYTES];
    char *large = length > sizeof small ? malloc(length) : NULL;
    struct read_range range = {.offset = (uint64_t)offset,
                               .buffer = length > sizeof small ? large : small,
                               .length = length};
    const int failure =
        range.buffer == NULL ? ENOMEM : handlers_of(inode)->read(&request, inode, &range);
    /* The kernel takes no size from a direct read, and does not repeat one. */
    if (failure == 0 && range.length < length && inode_kind(inode) == INODE_PATTERN &&
        (file->flags & O_DIRECT) == 0)
        reply_end_of_view(handle, inode, length, &range);
    else
        reply_bytes(handle, failure, range.buffer, range.length);
    free(large);
    states_end_request(&request);
}

/* The kernel asks only for SEEK_DATA and SEEK_HOLE. ENOSYS would end that for the whole mount. */
static void on_lseek(fuse_req_t handle, fuse_ino_t inode, off_t from, int whence,
                     struct fuse_file_info *file)
{
    (void)file;
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    struct fuse_entry_param entry;
    uint64_t offset = (uint64_t)from;
    int failure = handlers_of(inode)->describe(&request, inode, &entry);
    if (failure == 0 && offset >= (uint64_t)entry.attr.st_size)
        failure = ENXIO;
    else if (failure == 0 && inode_kind(inode) == INODE_PACKED)
        failure = packed_seek(&request, inode, whence, &offset);
    else if (failure == 0 && whence == SEEK_HOLE)
        offset = (uint64_t)entry.attr.st_size;
    if (failure != 0)
        fuse_reply_err(handle, failure);
    else
        fuse_reply_lseek(handle, (off_t)offset);
    states_end_request(&request);
}

static void on_readdirplus(fuse_req_t handle, fuse_ino_t inode, size_t room, off_t position,
                           struct fuse_file_info *file)
{
    (void)file;
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    _Alignas(uint64_t) char bytes[STACK_REPLY_BYTES];
    struct listing_reply listing = {.request = &request,
                                    .publish = publish,
                                    .position = (uint64_t)position,
                                    .bytes = bytes,
                                    .capacity = room < sizeof bytes ? room : sizeof bytes};
    const int failure = request.is_erased && inode_kind(inode) != INODE_PACKED
                            ? ESTALE
                            : handlers_of(inode)->list(&request, inode, &listing);
    /* The entries before a failure are sent; the next request starts at it, and fails. */
    reply_bytes(handle, listing.used > 0 ? 0 : failure, bytes, listing.used);
    states_end_request(&request);
}

static void on_getxattr(fuse_req_t handle, fuse_ino_t inode, const char *name, size_t room)
{
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    xattrs_get(&request, inode, name, room);
    states_end_request(&request);
}

static void on_listxattr(fuse_req_t handle, fuse_ino_t inode, size_t room)
{
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    xattrs_list(&request, inode, room);
    states_end_request(&request);
}

/* Serves IMAGE_FILE_FIND_ENTRY. */
static void on_ioctl(fuse_req_t handle, fuse_ino_t inode, unsigned command, void *address,
                     struct fuse_file_info *file, unsigned flags, const void *input,
                     size_t input_bytes, size_t output_bytes)
{
    (void)address;
    (void)file;
    (void)flags;
    uint64_t asked;
    if (command != IMAGE_FILE_FIND_ENTRY || !inode_is_hidden(inode, HIDDEN_IMAGE) ||
        input_bytes != sizeof asked || output_bytes != sizeof(gammafs_entry)) {
        fuse_reply_err(handle, ENOTTY);
        return;
    }
    struct request request;
    if (!begin(&request, handle, &inode))
        return;
    memcpy(&asked, input, sizeof asked);
    const fuse_ino_t local = inode_map_localize(request.filesystem->inode_map, asked);
    const gammafs_entry entry = inode_entry(local);
    if (local == 0)
        fuse_reply_err(handle, ESTALE);
    else
        fuse_reply_ioctl(handle, 0, &entry, sizeof entry);
    states_end_request(&request);
}

static void on_statfs(fuse_req_t handle, fuse_ino_t inode)
{
    (void)inode;
    const struct mount *mount = fuse_req_userdata(handle);
    struct filesystem *filesystem = states_hold_current(mount->states);
    const struct statvfs totals = {
        .f_bsize = STATFS_BLOCK_BYTES,
        .f_frsize = STATFS_BLOCK_BYTES,
        .f_blocks = (filesystem->info.image_bytes + STATFS_BLOCK_BYTES - 1) / STATFS_BLOCK_BYTES,
        .f_files = filesystem->info.entries,
        .f_namemax = GAMMAFS_MAX_NAME,
    };
    states_release(filesystem);
    fuse_reply_statfs(handle, &totals);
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
    .getxattr = on_getxattr,
    .listxattr = on_listxattr,
    .ioctl = on_ioctl,
};
