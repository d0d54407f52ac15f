/*
 * Where the literal bytes stand in the frames. They are cut into slices, and a frame holds some of
 * those in text order, so that versions of one stretch can share a frame however far apart they
 * lie in the text. In format 1 each frame is one slice, and all have the same length.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_SLICES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_SLICES_H

#include "container/container.h"
#include "format/text_index.h"
#include "text_index/frames/lookup.h"

struct slice {
    uint64_t start; /* among the literal bytes */
    uint64_t length;
    uint64_t frame;
    uint64_t offset; /* in its frame */
};

struct slices {
    struct container *container;
    uint64_t literal_bytes;
    uint32_t frame_shift; /* no frame of format 2 is longer than 2 to this power */
    uint64_t frame_count;

    uint64_t count;
    bool is_uniform; /* format 1, which has none of the columns */
    uint32_t directory_shift;
    struct column starts;
    struct column frames;
    struct column offsets;
    struct column spans;     /* that hold the first byte of each */
    struct column directory; /* the slice at each multiple of 2^directory_shift, then the last */
    struct column frame_lengths;
    struct column frame_firsts; /* where the slices of each frame start in `frame_slices` */
    struct column frame_slices;
};

/* `slices` has its first four members set, and the rest zeroed. */
bool slices_open(struct slices *slices, struct section_group sections, gammafs_error *error);

static inline uint64_t slices_longest_frame(const struct slices *slices)
{
    return power_of_two(slices->frame_shift) + (slices->is_uniform ? FRAME_OVERLAP : 0);
}

/* From 1 to slices_longest_frame(), or 0 with `error` set. */
size_t slices_frame_length(const struct slices *slices, uint64_t frame, gammafs_error *error);
/* The slice that holds a literal byte. Whoever reads its frame checks that it lies inside. */
bool slices_find(const struct slices *slices, uint64_t offset, struct slice *slice,
                 gammafs_error *error);

/* The slices of a frame are slices_get() of the places from `*first` up to `*end`. */
bool slices_of_frame(const struct slices *slices, uint64_t frame, uint64_t *first, uint64_t *end,
                     gammafs_error *error);
/*
 * Also gives the slice's number. `*filled` starts at 0 for each frame, and moves to where the slice
 * ends in it. No slice may start before that, so a frame's slices take no more work than its bytes.
 */
bool slices_get(const struct slices *slices, uint64_t frame, uint64_t place, uint64_t *filled,
                uint64_t *number, struct slice *slice, gammafs_error *error);

#endif
