/*
 * How the kernel learns the size of a view, which is not known when the view is looked up.
 *
 * The lookup gives a placeholder that has expired already, so stat(), lseek() and read() send a
 * `getattr` first. sendfile(), splice() and mmap() do not. They read at any offset below the
 * placeholder, and the kernel takes the end of a short reply for the end of the file.
 *
 * The empty reply to a read past the end thus overestimates the size. That does no harm by itself,
 * but the kernel then ignores the size in the replies that it was already waiting for, and would
 * show zeros after the last byte. So a short read that may have been sent before an overestimate is
 * failed once. No process sees a readahead fail: the kernel asks again for a page that it needs,
 * and that retry is surely newer than the overestimate.
 */
#ifndef GAMMAFS_FS_SEARCH_VIEW_SIZE_H
#define GAMMAFS_FS_SEARCH_VIEW_SIZE_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* More than any view, with room below the largest offset for the kernel's own sums. */
#define VIEW_PLACEHOLDER_SIZE (UINT64_C(1) << 62)

/* The length of each ring. Only reads under way matter, and a mount has far fewer of those. */
enum {
    VIEW_SIZE_HISTORY = 256
};

/* A read of a view, through the page cache, that gets fewer bytes than it asked for. */
struct short_read {
    uint64_t inode;
    uint64_t offset;
    uint64_t asked_bytes;
    uint64_t received_bytes;
    pid_t reader;
    bool is_past_end;
};

/* The recent history of all views. It starts zeroed, but for the lock. Each array is a ring. */
struct view_sizes {
    pthread_mutex_t lock; /* held from view_size_check() until the reply is sent */
    uint64_t overestimated[VIEW_SIZE_HISTORY];   /* inodes */
    struct short_read failed[VIEW_SIZE_HISTORY]; /* since their inode's last overestimate */
    struct short_read replied[VIEW_SIZE_HISTORY];
    uint64_t looked_up[VIEW_SIZE_HISTORY]; /* inodes */
    uint32_t lookups;
    uint32_t overestimates;
    uint32_t failures;
    uint32_t replies;
};

/*
 * Records a lookup, and tells whether the view was looked up just before. The kernel repeats a
 * lookup for a second process that opens the view at the same moment, and a second placeholder
 * would then overestimate the size.
 */
bool view_size_is_repeated_lookup(struct view_sizes *sizes, uint64_t inode);
/* Gives 0 if the read may have its reply, or the errno value to fail it with. */
int view_size_check(struct view_sizes *sizes, const struct short_read *read);

#endif
