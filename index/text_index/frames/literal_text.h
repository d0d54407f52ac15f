/* The literal bytes of a text that is being packed: its literal spans, joined. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_LITERAL_TEXT_H
#define GAMMAFS_TEXT_INDEX_FRAMES_LITERAL_TEXT_H

#include "support/job.h"
#include "text_index/frames/frame_layout.h"

struct literal_text {
    const uint8_t *text;
    const struct spans *spans;
    const struct job *job;
};

static inline void literal_text_gather(const struct literal_text *literals, uint64_t offset,
                                       size_t length, uint8_t *bytes)
{
    for (size_t index = spans_find_literal(literals->spans, offset); length > 0; index++) {
        const struct span *span = &literals->spans->items[index];
        const size_t part = minimum(length, span[1].literal - offset);
        job_fetch_into(literals->job, literals->text + span->start + (offset - span->literal), part,
                       bytes);
        bytes += part;
        offset += part;
        length -= part;
    }
}

/* Replaces the content of `bytes` with a frame. */
static inline bool literal_text_frame(const struct literal_text *literals,
                                      const struct frame_layout *layout, uint64_t frame,
                                      struct buffer *bytes, gammafs_error *error)
{
    bytes->length = layout->frame_lengths[frame];
    if (!reserve(&bytes->bytes, &bytes->capacity, bytes->length, 1, error))
        return false;
    for (uint64_t place = layout->frame_firsts[frame]; place < layout->frame_firsts[frame + 1];
         place++) {
        const struct slice *slice = &layout->slices[layout->frame_slices[place]];
        literal_text_gather(literals, slice->start, frame_layout_stored_length(layout, slice),
                            bytes->bytes + slice->offset);
    }
    return true;
}

#endif
