/*
 * Memory that is handed out in order. A search loads hundreds of chunks from all over the tables,
 * and at fixed places each would cost a page fault.
 */
#ifndef GAMMAFS_CONTAINER_POOL_H
#define GAMMAFS_CONTAINER_POOL_H

#include "support/memory.h"

#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>

enum {
    /* The other threads take about this much while a huge page is zeroed. */
    POOL_LEAD_BYTES = 192 << 10
};

struct pool {
    uint8_t *bytes;
    uint64_t room;
    _Atomic uint64_t used;
};

/* `size` is a multiple of 8. Each caller stays within the room that was set aside for it. */
static inline uint8_t *pool_take(struct pool *pool, uint64_t size)
{
    const uint64_t start = atomic_fetch_add(&pool->used, size);
    /* Every thread would wait while the next huge page is zeroed, so one asks for it early. */
    const uint64_t ahead = start + size + POOL_LEAD_BYTES;
    const uint64_t inside_page = ((uintptr_t)pool->bytes + ahead) % HUGE_PAGE_BYTES;
    if (inside_page < size && ahead < pool->room)
        (void)madvise(pool->bytes + (ahead - inside_page), 1, MADV_POPULATE_WRITE);
    return pool->bytes + start;
}

#endif
