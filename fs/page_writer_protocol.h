/*
 * What the daemon and its page writer agree on. The daemon fills shared memory with a batch of
 * messages for the kernel, and sends their total size over the socket, as a uint64_t. The writer
 * replies with a uint64_t too: the first inode that it could not store, or 0.
 */
#ifndef GAMMAFS_FS_PAGE_WRITER_PROTOCOL_H
#define GAMMAFS_FS_PAGE_WRITER_PROTOCOL_H

#include "page_writer.h"

#include <linux/fuse.h>

/* The writer gets these in place of its standard streams. */
enum {
    WRITER_SOCKET,
    WRITER_DEVICE,
    WRITER_MEMORY
};

/* The file's content follows. */
struct store_message {
    struct fuse_out_header header;
    struct fuse_notify_store_out store;
};

/* Dozens of source files for one handover, and still small enough for a processor's cache. */
enum {
    BATCH_CAPACITY = 2 * PAGE_WRITER_MAX_FILE_BYTES
};

/* What a message takes of a batch, so that the next one is aligned. */
static inline size_t store_message_bytes(size_t content_bytes)
{
    const size_t alignment = _Alignof(struct store_message);
    return sizeof(struct store_message) + (content_bytes + alignment - 1) / alignment * alignment;
}

#endif
