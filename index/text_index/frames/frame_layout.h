/* The slices and frames of a segment in memory, and the tables that slices.h reads. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_FRAME_LAYOUT_H
#define GAMMAFS_TEXT_INDEX_FRAMES_FRAME_LAYOUT_H

#include "container/table_sink.h"
#include "support/job.h"
#include "text_index/frames/slices.h"
#include "text_index/frames/spans.h"
#include "text_index/text/text.h"

/* The caller sets `spans` and `frame_count`, and zeroes the rest. */
struct frame_layout {
    const struct spans *spans;
    uint64_t frame_count;
    struct slice *slices; /* by start */
    size_t count;
    size_t capacity;
    /* frame_layout_complete() fills these, which are the columns of the same names in slices.h. */
    uint64_t *frame_lengths;
    uint64_t *frame_firsts;
    uint64_t *frame_slices;
};

/* Puts the next literal bytes, of which there may be none, into a frame. */
bool frame_layout_append(struct frame_layout *layout, uint64_t length, uint64_t frame,
                         gammafs_error *error);
/* Derives the slices' offsets and the frames' arrays, once every literal byte has its frame. */
bool frame_layout_complete(struct frame_layout *layout, gammafs_error *error);
/* Appends the slices of an image and completes the layout. */
bool frame_layout_read(struct frame_layout *layout, const struct slices *slices,
                       gammafs_error *error);
bool frame_layout_write(const struct frame_layout *layout, const struct table_sink *sink,
                        gammafs_error *error);
void frame_layout_free(struct frame_layout *layout);

/* The length of a slice in its frame, with the overlap that repeats the start of the next slice. */
uint64_t frame_layout_stored_length(const struct frame_layout *layout, const struct slice *slice);

/* The literal bytes of a text that is being packed: its literal spans, joined. */
struct literal_text {
    const struct text *text;
    const struct spans *spans;
    const struct job *job;
};

/* Copies `length` literal bytes, from `offset` among them on. */
void literal_text_gather(const struct literal_text *literals, uint64_t offset, size_t length,
                         uint8_t *bytes);
/* Replaces the content of `bytes` with a frame. */
bool literal_text_frame(const struct literal_text *literals, const struct frame_layout *layout,
                        uint64_t frame, struct buffer *bytes, gammafs_error *error);

#endif
