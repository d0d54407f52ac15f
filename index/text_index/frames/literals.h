/* The literal leaves of a segment, as compressed frames behind a cache that threads share. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_LITERALS_H
#define GAMMAFS_TEXT_INDEX_FRAMES_LITERALS_H

#include "text_index/frames/frame_cache.h"
#include "text_index/frames/slices.h"

struct literals {
    const struct kernels *kernels;
    struct column dictionary_bytes;
    struct slices slices;
    const struct section *frames;
    struct frame_cache cache;  /* a slot for each frame, and then one for the copy_list of each */
    _Atomic uint64_t searches; /* that have begun */
};

/*
 * `literals` has its kernels, its dictionary, and the length and frame shift of its slices set, and
 * the rest zeroed.
 */
bool literals_open(struct literals *literals, struct section_group sections, uint64_t cache_bytes,
                   gammafs_error *error);
void literals_close(struct literals *literals);

/* Holds one frame of the cache in place. It starts zeroed, and a thread holds one at a time. */
struct frame_hold {
    struct frame_cache *cache;
    struct frame_slot *slot;
};

void literals_release(struct frame_hold *hold);
bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error);

/*
 * A frame for one scan. Unless more searches are expected and all frames fit, a frame enters the
 * cache at its third scan, and until then is decoded into `spare`. So a process that searches once,
 * or once on each strand, does not pay for the cache's memory.
 */
bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error);
/* Decodes every frame into the cache, where that has room for all. */
bool literals_preload(struct literals *literals, const struct job *job, gammafs_error *error);
/* A hint: it may be wrong by the time it returns. */
bool literals_cached(const struct literals *literals, uint64_t frame);

#endif
