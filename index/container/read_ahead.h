/*
 * Reads the tables of an image in runs of blocks, since a search needs many chunks that lie close
 * together, and each read of a disk or a network file system costs a wait. Nothing here is checked.
 * The caller checks the bytes that it takes, and reads them alone if they are refused or wrong, so
 * damage to a neighbour costs it nothing.
 */
#ifndef GAMMAFS_CONTAINER_READ_AHEAD_H
#define GAMMAFS_CONTAINER_READ_AHEAD_H

#include "container/pool.h"

#include <stdbool.h>
#include <stddef.h>

struct read_ahead {
    int descriptor;
    uint64_t file_bytes;
    _Atomic(const uint8_t *) *blocks; /* for each block of the file, its bytes or NULL */
    struct pool *pool;
    _Atomic int64_t room; /* how many more bytes of the pool the blocks may take */
    _Atomic uint64_t reads;
};

/* The bytes that `blocks` takes for a file. They start zeroed. */
uint64_t read_ahead_table_bytes(uint64_t file_bytes);
/* The `room` for a file whose tables have `table_bytes` in all. */
uint64_t read_ahead_room(uint64_t table_bytes);

/*
 * Copies a range of the file that lies in a table of `table_bytes`. False if the range is better
 * read alone, or could not be read with its neighbours. Threads may call this at once.
 */
bool read_ahead_copy(struct read_ahead *ahead, uint64_t table_bytes, uint64_t offset,
                     uint8_t *bytes, size_t length);

#endif
