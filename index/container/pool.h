/*
 * Memory that is handed out in order. A search loads hundreds of chunks from
 * all over the tables, and at fixed places each would cost a page fault.
 */
#ifndef GAMMAFS_CONTAINER_POOL_H
#define GAMMAFS_CONTAINER_POOL_H

#include <stdatomic.h>
#include <stdint.h>

struct pool {
    uint8_t *bytes;
    _Atomic uint64_t used;
};

/* `size` is a multiple of 8. Each caller stays within the room that was set aside for it. */
static inline uint8_t *pool_take(struct pool *pool, uint64_t size)
{
    return pool->bytes + atomic_fetch_add(&pool->used, size);
}

#endif
