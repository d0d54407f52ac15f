/*
 * Where the literal bytes stand in the frames, which are the units of compression. The bytes are
 * cut into slices, and a frame holds some slices in text order. So the versions of one stretch of
 * text can share a frame, however far apart they lie. Each slice is followed by up to FRAME_OVERLAP
 * more bytes of its span, so a short match that starts in a frame can be seen there.
 *
 * In format 1 each frame is one slice, and all have the same length.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_SLICES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_SLICES_H

#include "container/container.h"
#include "format/text_index.h"
#include "text_index/text/lookup.h"

struct slice {
    uint64_t start; /* among the literal bytes */
    uint64_t length;
    uint64_t frame;
    uint64_t offset; /* in its frame */
};

struct slices {
    struct container *container;
    uint64_t literal_bytes;
    uint32_t frame_shift; /* no frame of format 2 is longer than 2^frame_shift bytes */
    uint64_t frame_count;

    uint64_t count;
    bool is_uniform; /* format 1, which has none of the columns */
    uint32_t directory_shift;
    struct column starts;
    struct column frames;
    struct column offsets;
    struct column spans;     /* for each slice, the span that holds its first byte */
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

/* A frame's decoded length, from 1 to slices_longest_frame(); or 0, with `error` set. */
size_t slices_frame_length(const struct slices *slices, uint64_t frame, gammafs_error *error);
/* Finds the slice that holds a literal byte. The caller checks that the slice fits in its frame. */
bool slices_find(const struct slices *slices, uint64_t offset, struct slice *slice,
                 gammafs_error *error);

/* Gives the range of places in `frame_slices` that list a frame's slices, for slices_get(). */
bool slices_of_frame(const struct slices *slices, uint64_t frame, uint64_t *first, uint64_t *end,
                     gammafs_error *error);
/*
 * Reads the slice at one place of a frame, and its number. `*filled` starts at 0 for each frame,
 * and moves to where the slice ends in the frame. A slice that starts before `*filled` is refused
 * as damage, so a frame's slices take no more work than its bytes.
 */
bool slices_get(const struct slices *slices, uint64_t frame, uint64_t place, uint64_t *filled,
                uint64_t *number, struct slice *slice, gammafs_error *error);

#endif
