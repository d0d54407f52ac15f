/* What all requests to one mount share. In this folder an int result is 0 or an errno value. */
#ifndef GAMMAFS_FS_FILESYSTEM_H
#define GAMMAFS_FS_FILESYSTEM_H

#define FUSE_USE_VERSION 314

#include "fs.h"
#include "inode.h"
#include "preloader.h"
#include "readahead.h"
#include "view_size.h"

#include <fuse_lowlevel.h>
#include <stdatomic.h>
#include <time.h>

/* The image never changes, so the kernel may keep what it is told: for thirty years. */
#define CACHE_SECONDS 1e9

/* Slots, hashed by thread id, for listings that fail at the same moment: any small prime does. */
enum {
    OVERFLOWED_LISTERS = 61
};

enum xattr_presence {
    XATTRS_UNKNOWN,
    XATTRS_NONE,
    XATTRS_SOME
};

struct filesystem {
    const gammafs_image *image;
    gammafs_info info;
    const struct fs_options *options;
    const struct fs_events *events;
    struct fuse_session *session;
    struct pattern_table *patterns;
    struct result_cache *results;
    struct preloader preloader;
    struct readahead readahead;
    struct view_sizes view_sizes;
    uid_t owner; /* of `.search` and all below it */
    gid_t owner_group;
    struct timespec mounted_at;
    /* Set by `init`: whether `open`, and `opendir`, may be left to the kernel. */
    atomic_bool kernel_opens_files;
    atomic_bool kernel_opens_directories;
    atomic_bool stopping;
    atomic_bool amend_next_reply; /* see parallel_lookups.h */
    _Atomic enum xattr_presence xattrs;
    _Atomic time_t last_logged_at;
    _Atomic uint64_t overflowed_listers[OVERFLOWED_LISTERS]; /* see hit_entries.c */
};

/* One read of a file: where, and into what. */
struct read_range {
    uint64_t offset;
    void *buffer;
    size_t length;    /* asked for, and then received: less only at the end of the file */
    bool is_past_end; /* set for a view that ends before `offset` */
};

/* Logs `what`, the description of the errno value `code`, and `advice`. */
void filesystem_log(struct filesystem *filesystem, const char *what, int code, const char *advice);
/* The number for a failure of the library. What the number does not explain is logged. */
int filesystem_errno(struct filesystem *filesystem, const gammafs_error *error);
/* 0 also for an entry that has lost attributes to damage, which is logged. */
int filesystem_stat(struct filesystem *filesystem, gammafs_entry entry, gammafs_stat *stat);
/* The same for an errno value from a scratch file. */
int filesystem_scratch_errno(struct filesystem *filesystem, int code);

/* Describes an inode below `.search`, of the type S_IFDIR or S_IFREG. */
void filesystem_describe_magic(const struct filesystem *filesystem, fuse_ino_t inode, mode_t type,
                               uint64_t size, struct fuse_entry_param *entry);
/* Completes a description whose `attr` has all but its times and blocks. */
void filesystem_finish_entry(const struct filesystem *filesystem, struct fuse_entry_param *entry,
                             struct timespec modified);

/* How much of `length` bytes at `offset` lies inside a file of `size` bytes. */
static inline size_t length_inside(uint64_t size, uint64_t offset, size_t length)
{
    if (offset >= size)
        return 0;
    return size - offset < length ? (size_t)(size - offset) : length;
}

#endif
