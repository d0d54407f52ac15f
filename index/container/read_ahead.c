/* Chooses the run of blocks around a range, reads it, and keeps it while the image is open. */
#include "container/read_ahead.h"

#include "support/bits.h"
#include "support/raw_file.h"

#include <string.h>

enum {
    BLOCK_BYTES = 16 << 10,
    /*
     * Runs start as one block, so that reading one file copies little in vain. They double after
     * every so many reads, since a search that has made many is likely to need most neighbours.
     */
    READS_PER_DOUBLING = 34,
    MOST_DOUBLINGS = 4,
    /* In a table of more runs than this, a search seldom needs two chunks of one run. */
    MOST_RUNS_PER_TABLE = 128,
    /* The most memory that blocks take. After that, the ranges outside them are read alone. */
    MOST_ROOM = 32 << 20
};

uint64_t read_ahead_table_bytes(uint64_t file_bytes)
{
    return divide_up(file_bytes, BLOCK_BYTES) * sizeof(const uint8_t *);
}

uint64_t read_ahead_room(uint64_t table_bytes)
{
    /* Runs reach past the ends of the tables, and two threads may read the same run. */
    return minimum(2 * divide_up(table_bytes, BLOCK_BYTES) * BLOCK_BYTES, MOST_ROOM);
}

static const uint8_t *block_at(const struct read_ahead *ahead, uint64_t block)
{
    return atomic_load_explicit(&ahead->blocks[block], memory_order_acquire);
}

/* Reads the blocks from `first` up to `end`, with their missing neighbours in the same runs. */
static bool read_run(struct read_ahead *ahead, uint64_t table_bytes, uint64_t first, uint64_t end)
{
    const uint64_t doublings = atomic_load(&ahead->reads) / READS_PER_DOUBLING;
    const uint64_t run = power_of_two((uint32_t)minimum(doublings, MOST_DOUBLINGS));
    if (table_bytes > MOST_RUNS_PER_TABLE * run * BLOCK_BYTES)
        return false;
    while (first % run != 0 && block_at(ahead, first - 1) == NULL)
        first--;
    while (end % run != 0 && end * BLOCK_BYTES < ahead->file_bytes && block_at(ahead, end) == NULL)
        end++;
    const uint64_t length = minimum(end * BLOCK_BYTES, ahead->file_bytes) - first * BLOCK_BYTES;
    const int64_t size = (int64_t)(divide_up(length, sizeof(uint64_t)) * sizeof(uint64_t));
    if (atomic_load(&ahead->room) < size || atomic_fetch_sub(&ahead->room, size) < size)
        return false;
    atomic_fetch_add(&ahead->reads, 1);
    uint8_t *bytes = pool_take(ahead->pool, (uint64_t)size);
    size_t received = 0;
    if (raw_file_read_at(ahead->descriptor, bytes, length, first * BLOCK_BYTES, &received) != 0 ||
        received != length) {
        /* A disk may take seconds to refuse a bad sector, so no neighbour asks for it again. */
        atomic_store(&ahead->room, 0);
        return false;
    }
    for (uint64_t block = first; block < end; block++)
        atomic_store_explicit(&ahead->blocks[block], bytes + (block - first) * BLOCK_BYTES,
                              memory_order_release);
    return true;
}

bool read_ahead_copy(struct read_ahead *ahead, uint64_t table_bytes, uint64_t offset,
                     uint8_t *bytes, size_t length)
{
    const uint64_t end = offset + length;
    if (end > ahead->file_bytes)
        return false;
    while (offset < end) {
        const uint64_t block = offset / BLOCK_BYTES;
        if (block_at(ahead, block) == NULL &&
            !read_run(ahead, table_bytes, block, divide_up(end, BLOCK_BYTES)))
            return false;
        const size_t part = minimum(end, (block + 1) * BLOCK_BYTES) - offset;
        memcpy(bytes, block_at(ahead, block) + offset % BLOCK_BYTES, part);
        bytes += part;
        offset += part;
    }
    return true;
}
