/* Hands out the memory of the ring, and lets threads wait for each other's frames. */
#include "text_index/frames/frame_cache.h"

#include "support/job.h"

#include <sys/mman.h>

bool frame_cache_open(struct frame_cache *cache, uint64_t frames, uint64_t bytes, bool holds_all,
                      gammafs_error *error)
{
    cache->holds_all = holds_all;
    cache->bytes = bytes;
    cache->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    cache->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    cache->link = &cache->first;
    cache->slot_bytes = frames * (sizeof *cache->slots + sizeof *cache->scans);
    cache->slots = region_map(cache->slot_bytes, error);
    if (cache->slots == NULL)
        return false;
    cache->scans = (_Atomic uint8_t *)(cache->slots + frames);
    cache->memory = region_map_dense(bytes, error);
    return cache->memory != NULL;
}

void frame_cache_close(struct frame_cache *cache)
{
    region_unmap(cache->memory, cache->bytes);
    region_unmap(cache->slots, cache->slot_bytes);
}

static void wait_for_change(struct frame_cache *cache)
{
    cache->waiting++;
    pthread_cond_wait(&cache->changed, &cache->lock);
    cache->waiting--;
}

static void unlock_after_change(struct frame_cache *cache)
{
    if (cache->waiting > 0)
        pthread_cond_broadcast(&cache->changed);
    pthread_mutex_unlock(&cache->lock);
}

bool frame_cache_pin(struct frame_cache *cache, struct frame_slot *slot)
{
    job_lock(&cache->lock);
    while (atomic_load(&slot->state) == SLOT_FILLING)
        wait_for_change(cache);
    slot->readers++;
    const bool is_filled = frame_slot_is_filled(slot);
    if (!is_filled)
        atomic_store(&slot->state, SLOT_FILLING);
    pthread_mutex_unlock(&cache->lock);
    return is_filled;
}

void frame_cache_unpin(struct frame_cache *cache, struct frame_slot *slot)
{
    job_lock(&cache->lock);
    slot->readers--;
    unlock_after_change(cache);
}

static uint64_t room_at_hand(const struct frame_cache *cache)
{
    return (*cache->link == NULL ? cache->bytes : (*cache->link)->address) - cache->hand;
}

static void evict_at_hand(struct frame_cache *cache)
{
    struct frame_slot *slot = *cache->link;
    *cache->link = slot->next;
    slot->end = slot->address = 0;
    atomic_store(&slot->state, SLOT_EMPTY);
    atomic_store(&cache->scans[slot - cache->slots], 0);
    atomic_store(&slot->read_cost, 0);
}

void frame_cache_empty(struct frame_cache *cache)
{
    cache->hand = 0;
    cache->link = &cache->first;
    while (cache->first != NULL)
        evict_at_hand(cache);
    /* Only advice: where it is refused, the pages stay. */
    (void)madvise(cache->memory, cache->bytes, MADV_DONTNEED);
}

/* Evicts frames and moves the hand until `bytes` fit. False after a whole turn of the ring. */
static bool make_room(struct frame_cache *cache, uint64_t bytes)
{
    for (uint32_t restarts = 0; room_at_hand(cache) < bytes;) {
        struct frame_slot *next = *cache->link;
        if (next == NULL) {
            if (cache->holds_all || restarts++ > 0)
                return false;
            cache->hand = 0;
            cache->link = &cache->first;
        } else if (next->readers > 0) {
            cache->hand = next->end;
            cache->link = &next->next;
        } else {
            evict_at_hand(cache);
        }
    }
    return true;
}

uint8_t *frame_cache_take(struct frame_cache *cache, struct frame_slot *slot, uint64_t bytes)
{
    bytes = divide_up(bytes, SLOT_ALIGNMENT) * SLOT_ALIGNMENT;
    job_lock(&cache->lock);
    /* A slot that failed to fill still has its memory. */
    while (slot->end == 0) {
        if (make_room(cache, bytes)) {
            slot->address = cache->hand;
            slot->end = cache->hand += bytes;
            slot->next = *cache->link;
            *cache->link = slot;
            cache->link = &slot->next;
        } else if (cache->holds_all) {
            break;
        } else {
            wait_for_change(cache);
        }
    }
    uint8_t *memory = slot->end - slot->address == bytes ? cache->memory + slot->address : NULL;
    pthread_mutex_unlock(&cache->lock);
    return memory;
}

void frame_cache_finish(struct frame_cache *cache, struct frame_slot *slot, bool is_filled)
{
    job_lock(&cache->lock);
    slot->readers -= !is_filled;
    if (is_filled)
        atomic_store(&cache->scans[slot - cache->slots], UINT8_MAX);
    atomic_store(&slot->state, is_filled ? SLOT_FILLED : SLOT_EMPTY);
    unlock_after_change(cache);
}
