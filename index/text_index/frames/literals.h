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
    struct frame_cache cache;  /* a slot for each frame, and then one for each frame's outline */
    _Atomic uint64_t searches; /* how many have begun since the image was opened */
};

/*
 * The caller sets `kernels`, `dictionary_bytes`, `slices.literal_bytes` and `slices.frame_shift`,
 * and zeroes the rest.
 */
bool literals_open(struct literals *literals, struct section_group sections, uint64_t cache_bytes,
                   gammafs_error *error);
void literals_close(struct literals *literals);

/* Loads what the first frame will need. A failure is left for that frame to report. */
void literals_prefetch_dictionary(const struct literals *literals);

/* Keeps one frame from being evicted. It starts zeroed, and a thread has one hold at a time. */
struct frame_hold {
    struct frame_cache *cache;
    struct frame_slot *slot;
    /* A frame that bypasses the cache may lie in a decoder instead. */
    struct container *container;
    struct decoder *decoder;
};

void literals_release(struct frame_hold *hold);
/* Decodes a frame into the cache and holds it, for a caller that is about to copy all of it. */
bool literals_load(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   gammafs_error *error);
/* Copies literal bytes, from `offset` among them on. `hold` stays on the last frame read. */
bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error);

/*
 * Gives a frame for one scan. Unless more searches are expected and all frames fit, a frame enters
 * the cache at its third scan, and until then lies in `spare` or in the held decoder. So a process
 * that searches once, or once on each strand, does not pay for the cache's memory.
 */
bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error);
/* Decodes every frame into the cache, where that has room for all. */
bool literals_preload(struct literals *literals, const struct job *job, gammafs_error *error);
/* Whether a frame is in the cache. This is a hint: another thread may change it at any time. */
bool literals_cached(const struct literals *literals, uint64_t frame);

#endif
