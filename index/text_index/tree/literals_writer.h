/* Compresses the literal leaves into frames, with a dictionary trained on them. */
#ifndef GAMMAFS_TEXT_INDEX_TREE_LITERALS_WRITER_H
#define GAMMAFS_TEXT_INDEX_TREE_LITERALS_WRITER_H

#include "container/writer.h"
#include "text_index/tree/leaves.h"
#include "text_index/tree/literals.h"

/* The literal bytes of a text that is being packed: its literal spans, joined. */
struct literal_text {
    const uint8_t *text;
    const struct spans *spans;
    uint32_t frame_shift;
    const struct job *job;
};

static inline uint64_t literal_text_frames(const struct literal_text *literals)
{
    return divide_up(spans_literal_bytes(literals->spans), power_of_two(literals->frame_shift));
}

/* Replaces the content of `bytes` with a frame. */
bool literal_text_frame(const struct literal_text *literals, uint64_t frame, struct buffer *bytes,
                        gammafs_error *error);

/*
 * Adds the sections "literals.*", and sets `codecs` to the codec of each frame. `base` is NULL, or
 * holds a prefix of these literal bytes, whose dictionary and whole frames are copied as they are.
 */
bool literals_write(const struct literal_text *literals, const struct literals *base,
                    struct writer *writer, uint8_t *codecs, gammafs_error *error);

#endif
