/*
 * The page writer: a process that stores whole files in the kernel's page cache for the daemon.
 *
 * A store waits, beyond the reach of any signal, for a page that some process is reading. If the
 * daemon made the store itself and were killed just then, that read would never get its reply. The
 * waiting thread would keep /dev/fuse open, and the mount would hang instead of going stale. The
 * page writer outlives the daemon, and fails the remaining requests until its store has ended.
 *
 * The invalidation of a name waits in the same way, for each lookup and listing in its directory.
 * So a following mount has a second page writer, which sends those.
 *
 * The daemon calls these functions, from one thread at a time.
 */
#ifndef GAMMAFS_FS_TREE_PAGE_WRITER_H
#define GAMMAFS_FS_TREE_PAGE_WRITER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* Twice the kernel's readahead window: beyond it, a file's one extra round trip hardly counts. */
enum {
    PAGE_WRITER_MAX_FILE_BYTES = 256 << 10
};

enum page_writer_state {
    PAGE_WRITER_NOT_STARTED,
    PAGE_WRITER_IDLE,
    PAGE_WRITER_LATE, /* it is still storing a batch that the daemon stopped waiting for */
    PAGE_WRITER_BROKEN
};

/* Starts zeroed. */
struct page_writer {
    enum page_writer_state state;
    pid_t process; /* 0 if no process runs, and then the fields below are unset */
    int socket;
    uint8_t *batch; /* shared with the process */
    size_t batch_bytes;
};

/*
 * Begins a batch. The first call starts the process, on a clone of the session's `device`. Gives 0,
 * EBUSY when no batch can be taken now, or, only once, the errno value that broke the writer.
 */
int page_writer_begin(struct page_writer *writer, int device);
/*
 * As page_writer_begin(), but waits for a late process unless `stopping` is set, and replaces one
 * that was killed.
 */
int page_writer_await(struct page_writer *writer, int device, const atomic_bool *stopping);
/* Where the content of the next file goes, or NULL when the batch is full. */
void *page_writer_reserve(struct page_writer *writer, size_t length);
/* Adds a file whose content was written to the place that page_writer_reserve() gave. */
void page_writer_add(struct page_writer *writer, uint64_t inode, size_t length);
/* Adds a name that the kernel is to forget, if it knows it. False when the batch is full. */
bool page_writer_add_invalidation(struct page_writer *writer, uint64_t parent, const char *name);
/* Has the batch stored, up to the first inode that the kernel lacks. Gives that inode, or 0. */
uint64_t page_writer_flush(struct page_writer *writer);

/* Tells the process that the daemon takes no more requests. */
void page_writer_stop(struct page_writer *writer);
/*
 * Waits for the process to end. Call it only after closing the session's device, which ends the
 * requests that the daemon had taken.
 */
void page_writer_free(struct page_writer *writer);

#endif
