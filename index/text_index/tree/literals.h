/* The literal leaves in text order, as compressed frames behind a bounded cache that threads share.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_LITERALS_H
#define GAMMAFS_TEXT_INDEX_TREE_LITERALS_H

#include "container/container.h"
#include "text_index/tree/frame.h"

#include <pthread.h>

struct frame_slot;

struct literals {
    struct container *container;
    const struct kernels *kernels;
    uint64_t length;
    uint32_t frame_shift;
    const struct section *frames;
    struct column dictionary_bytes;

    /* Frame f can only stand in slot f modulo the count, so threads share no list. */
    struct frame_slot *slots;
    uint64_t slot_count;
    uint64_t slot_bytes;
    bool holds_all;
    uint8_t *cache;
    uint64_t cache_bytes;
    _Atomic uint64_t cache_used;
    _Atomic uint64_t searches; /* that have begun */
};

/* `literals` has its first four members set, and the rest zeroed. */
bool literals_open(struct literals *literals, struct section_group sections, uint64_t cache_bytes,
                   gammafs_error *error);
void literals_close(struct literals *literals);

/* Holds one frame of the cache in place. It starts zeroed, and a thread holds one at a time. */
struct frame_hold {
    struct frame_slot *slot;
    uint64_t frame;
};

void literals_release(struct frame_hold *hold);
bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error);

/*
 * A frame for one scan. Unless more searches are expected and all frames fit, a frame enters the
 * cache at its second scan, and until then is decoded into `spare`. So a process that searches once
 * does not pay for the cache's memory.
 */
bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error);
/* Decodes every frame into the cache, where that has room for all. */
bool literals_preload(struct literals *literals, const struct job *job, gammafs_error *error);
/* A hint: it may be wrong by the time it returns. */
bool literals_cached(const struct literals *literals, uint64_t frame);

#endif
