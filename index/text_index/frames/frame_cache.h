/*
 * Decoded frames of any length, in bounded memory that threads share. The memory is a ring: a new
 * frame takes the place of the oldest ones that no thread is reading.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_FRAME_CACHE_H
#define GAMMAFS_TEXT_INDEX_FRAMES_FRAME_CACHE_H

#include "text_index/frames/codec/codec.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    /* A line of the processor's cache. */
    SLOT_ALIGNMENT = 64
};

enum slot_state {
    SLOT_EMPTY,
    SLOT_FILLING,
    SLOT_FILLED
};

/* The cache's record of one frame. A zeroed slot is empty, so opening the cache touches none. */
struct frame_slot {
    struct frame_view view;
    const struct frame_codec *codec; /* set only where `view.bytes` is an outline, which it reads */
    uint32_t length;                 /* of the frame */
    uint32_t readers;
    uint64_t address; /* of its memory in the ring */
    uint64_t end;
    struct frame_slot *next; /* by address */
    _Atomic uint8_t state;
    /* What reads of the frame's outline have cost while the frame stayed out of the cache. */
    _Atomic uint32_t read_cost;
};

struct frame_cache {
    bool holds_all; /* then nothing is evicted, and a filled slot can be read without a pin */
    struct frame_slot *slots;
    /*
     * For each slot, how often its frame was scanned while it stayed out of the cache, or UINT8_MAX
     * once the slot is filled. The counts lie apart, since each slot would cost a scan a page
     * fault.
     */
    _Atomic uint8_t *scans;
    uint64_t slot_bytes; /* of `slots` and `scans` */
    uint8_t *memory;
    uint64_t bytes;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint32_t waiting;         /* how many threads wait for `changed` */
    uint64_t hand;            /* the next frame goes here, if it fits */
    struct frame_slot *first; /* by address */
    struct frame_slot **link; /* to the first slot from the hand on */
};

/* `bytes` has room for any one frame. `cache` starts zeroed, and does not move afterwards. */
bool frame_cache_open(struct frame_cache *cache, uint64_t frames, uint64_t bytes, bool holds_all,
                      gammafs_error *error);
void frame_cache_close(struct frame_cache *cache);
/* Evicts all frames, and gives their memory back to the system. No thread may be reading. */
void frame_cache_empty(struct frame_cache *cache);

/*
 * Keeps a slot from being evicted, and says whether it is filled. If it is not, the caller fills it
 * and calls frame_cache_finish(). A thread pins one slot at a time, so no thread waits forever.
 */
bool frame_cache_pin(struct frame_cache *cache, struct frame_slot *slot);
void frame_cache_unpin(struct frame_cache *cache, struct frame_slot *slot);
/* Gives memory to a slot that is being filled. It can be NULL only in a cache that `holds_all`. */
uint8_t *frame_cache_take(struct frame_cache *cache, struct frame_slot *slot, uint64_t bytes);
/* Ends the filling of a slot, and wakes the threads that wait for it. A failed slot is unpinned. */
void frame_cache_finish(struct frame_cache *cache, struct frame_slot *slot, bool is_filled);

static inline bool frame_slot_is_filled(const struct frame_slot *slot)
{
    return atomic_load_explicit(&slot->state, memory_order_acquire) == SLOT_FILLED;
}

#endif
