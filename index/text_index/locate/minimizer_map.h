/*
 * Which literal frames may hold a pattern. The paper has no such case: its literal leaves are
 * single symbols. Each minimizer hashes to a row that has a bit for each frame, so a pattern's
 * frames are where all its rows have a one. Frames come in segments, each with its own rows, so
 * building needs one segment's memory at any size.
 */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_MINIMIZER_MAP_H
#define GAMMAFS_TEXT_INDEX_LOCATE_MINIMIZER_MAP_H

#include "container/table_sink.h"
#include "text_index/tree/frame.h"

enum {
    /* The rows of this many frames take 8 MiB while they are built. */
    SEGMENT_DEFAULT_FRAMES = 1024,
    /* The longest piece of a pattern that is sure to lie in one frame. */
    ANCHOR_BYTES = FRAME_OVERLAP + 1
};

struct map_shape {
    uint64_t frames;
    uint32_t frame_shift;
    uint32_t row_shift;      /* minimizers hash to 2^row_shift rows */
    uint64_t segment_frames; /* a multiple of 8 */
};

/* Replaces `bytes` with a frame, or clears `*mapped`: such a frame is scanned for every pattern. */
typedef bool (*frame_reader)(const void *context, uint64_t frame, struct buffer *bytes,
                             bool *mapped, gammafs_error *error);

bool minimizer_map_write(struct map_shape shape, frame_reader read, const void *context,
                         const struct kernels *kernels, const struct job *job,
                         const struct table_sink *sink, gammafs_error *error);

struct minimizer_map {
    struct map_shape shape;
    const struct kernels *kernels;
    struct column rows;
};

bool minimizer_map_open(struct minimizer_map *map, struct section_group sections,
                        const struct kernels *kernels, uint64_t frames, uint32_t frame_shift,
                        gammafs_error *error);

/* The offset of the piece of up to ANCHOR_BYTES that tells the most about a pattern. */
size_t minimizer_map_anchor(const struct minimizer_map *map, const uint8_t *pattern, size_t length);
/* Appends the frames in which a piece of MINIMIZER_WINDOW to ANCHOR_BYTES bytes may start. */
bool minimizer_map_frames(const struct minimizer_map *map, const uint8_t *piece, size_t length,
                          struct numbers *frames, gammafs_error *error);

#endif
