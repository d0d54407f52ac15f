/*
 * What the folders of the mount share. session/ takes the kernel's requests, and hands each to the
 * handlers of its inode: those of tree/ for what was packed, and those of search/ for all below
 * `.search`, `.at`, `.diff` and `.find`. follow/ knows which state of the image serves the request.
 * Throughout fs/, an int result is 0 or an errno value.
 */
#ifndef GAMMAFS_FS_FILESYSTEM_H
#define GAMMAFS_FS_FILESYSTEM_H

#define FUSE_USE_VERSION 314

#include "fs.h"
#include "inode_map.h"

#include <fuse_lowlevel.h>
#include <stdatomic.h>
#include <time.h>

/* The kernel is told of each change, so it may keep what it learns: for thirty years. */
#define CACHE_SECONDS 1e9

/* One mount. Every request has it as its user data. */
struct mount {
    const struct fs_options *options;
    const struct fs_events *events;
    const char *image_path; /* or NULL, as in struct fs_source */
    const gammafs_open_options *open_options;
    struct fuse_session *session;
    struct states *states;       /* see follow/states.h */
    struct search_state *search; /* see search/results.h */
    struct readahead *readahead; /* see tree/readahead.h */
    gid_t owner_group;
    /* Set by `init`: whether `open`, and `opendir`, may be left to the kernel. */
    atomic_bool kernel_opens_files;
    atomic_bool kernel_opens_directories;
    atomic_bool stopping;
    atomic_bool amend_next_reply; /* see session/operations.h */
    _Atomic time_t last_logged_at;
};

/* One state of the image, as the tree that the mount shows. It never changes. */
struct filesystem {
    struct mount *mount;
    gammafs_image *image;
    gammafs_info info;
    struct inode_map *inode_map; /* NULL without -o follow */
    struct searches *searches;   /* see search/results.h */
    /* Whether the kernel checks permissions, and some entry is closed to some user. */
    bool guards_entries;
    uid_t owner; /* of `.search` and all below it */
    struct timespec opened_at;
};

/* A request of the kernel. Handlers take and give the local inode numbers of its filesystem. */
struct request {
    fuse_req_t handle;
    struct filesystem *filesystem;
    /* If `filesystem` is outdated: the newest one, and whether something was removed since. */
    struct filesystem *current;
    bool is_erased;
};

/* One read of a file or of a symlink's target. */
struct read_range {
    uint64_t offset;
    void *buffer;
    size_t length; /* asked for, and then received: less only at the end of the file */
    uint64_t size; /* of the whole file, if result_read() served the read */
};

/*
 * The reply to a `readdirplus`, while it is filled. An entry's position is its index, after `.` and
 * `..`, so a listing resumes anywhere in constant time.
 */
struct listing_reply {
    const struct request *request;
    /* Prepares an entry for the kernel, which is sure to get it. False leaves the entry out. */
    bool (*publish)(const struct request *request, struct fuse_entry_param *entry);
    uint64_t position;
    char *bytes;
    size_t used;
    size_t capacity;
};

/* How one kind of inode answers requests. A kind lacks those that the kernel never sends to it. */
struct handlers {
    int (*lookup)(const struct request *request, fuse_ino_t parent, const char *name,
                  struct fuse_entry_param *entry);
    int (*describe)(const struct request *request, fuse_ino_t inode,
                    struct fuse_entry_param *entry);
    int (*list)(const struct request *request, fuse_ino_t inode, struct listing_reply *listing);
    int (*read)(const struct request *request, fuse_ino_t inode, struct read_range *range);
    /* The range has room for PATH_MAX bytes. */
    int (*read_link)(const struct request *request, fuse_ino_t inode, struct read_range *range);
};

/* Sets all but `searches`. `before` is the previous state of the image, or NULL. */
bool filesystem_init(struct filesystem *filesystem, struct mount *mount, gammafs_image *image,
                     const struct filesystem *before, gammafs_error *error);

/* Logs `what`, the description of the errno value `code`, and `advice`. */
void mount_log(struct mount *mount, const char *what, int code, const char *advice);
/* The errno value for a failure of the library. Logs a cause that it does not explain. */
int filesystem_errno(struct filesystem *filesystem, const gammafs_error *error);
/* The errno value to report after a scratch file gave `code`, which may be 0. Logs the cause. */
int filesystem_scratch_errno(struct filesystem *filesystem, int code);

/* Also succeeds for an entry that has lost attributes to damage, and logs the damage. */
int filesystem_stat(struct filesystem *filesystem, gammafs_entry entry, gammafs_stat *stat);
int filesystem_name(struct filesystem *filesystem, gammafs_entry entry,
                    char name[GAMMAFS_MAX_NAME + 1]);

/* Describes an inode that stands for no packed entry. `type` is S_IFDIR, S_IFREG or S_IFLNK. */
void filesystem_describe_magic(const struct filesystem *filesystem, fuse_ino_t inode, mode_t type,
                               uint64_t size, struct fuse_entry_param *entry);
/* Completes a description whose `attr` has all but its times and blocks. */
void filesystem_finish_entry(const struct filesystem *filesystem, struct fuse_entry_param *entry,
                             struct timespec modified);

enum {
    DOT_ENTRIES = 2
};

/* A full reply is no failure: the kernel asks for the rest in its next request. */
enum listing_outcome {
    LISTING_ADDED,
    LISTING_FULL
};

/* Adds `.` and `..` if the listing has not passed them, and gives the index of the next entry. */
uint64_t listing_begin(struct listing_reply *listing, fuse_ino_t self, fuse_ino_t parent);
/* Adds an entry with its attributes. The kernel keeps it as if it had looked it up. */
enum listing_outcome listing_add(struct listing_reply *listing, const char *name,
                                 const struct fuse_entry_param *entry);
/* Adds an entry without attributes, so the kernel keeps nothing but its name. */
enum listing_outcome listing_add_name(struct listing_reply *listing, const char *name,
                                      fuse_ino_t inode, mode_t type);

/* How much of `length` bytes at `offset` lies inside a file of `size` bytes. */
static inline size_t length_inside(uint64_t size, uint64_t offset, size_t length)
{
    if (offset >= size)
        return 0;
    return size - offset < length ? (size_t)(size - offset) : length;
}

#endif
