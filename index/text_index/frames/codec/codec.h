/*
 * One frame of the literal bytes. Each of its slices comes with the bytes that follow it in its
 * span, so a short match that starts in a frame can be seen in it.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_CODEC_CODEC_H
#define GAMMAFS_TEXT_INDEX_FRAMES_CODEC_CODEC_H

#include "container/codec.h"
#include "format/text_index.h"
#include "kernels/kernels.h"
#include "support/bits.h"

/* How hard zstd works on a frame. */
enum frame_effort {
    FRAME_QUICK,  /* for trials, and for what does not compress */
    FRAME_LIGHT,  /* for what compresses so well that little is left to gain */
    FRAME_BINARY, /* in place of strong, for tables and machine code, where strong is slowest */
    FRAME_STRONG,
    FRAME_THOROUGH, /* in place of strong, where a segment is small enough to afford it */
    FRAME_EFFORTS
};

static inline bool is_base(uint8_t letter)
{
    return letter == base_letter(base_code(letter));
}

/* A frame as it can be read. At least one member is set. */
struct frame_view {
    const uint8_t *bytes;
    const uint8_t *packed; /* the base_code() of each byte, four to a byte */
};

static inline void frame_view_copy(struct frame_view view, const struct kernels *kernels,
                                   size_t offset, size_t length, uint8_t *bytes)
{
    if (view.bytes != NULL) {
        memcpy(bytes, view.bytes + offset, length);
        return;
    }
    for (; length > 0 && offset % 4 != 0; length--, offset++)
        *bytes++ = base_letter((uint8_t)(view.packed[offset / 4] >> offset % 4 * 2));
    kernels->unpack_bases(view.packed + offset / 4, length, bytes);
}

size_t frame_count_bases(gammafs_bytes frame);
/* Fills `packed` as a frame_view has it. */
void frame_pack_bases(const uint8_t *bytes, size_t length, uint8_t *packed);

/* The level of zstd for each effort, and the dictionary prepared for it, or NULL. */
struct frame_coding {
    gammafs_bytes dictionary;
    int levels[FRAME_EFFORTS];
    ZSTD_CDict *dictionaries[FRAME_EFFORTS];
};

/* `dictionary` may be empty, and outlives the coding. Free the coding after a failure too. */
bool frame_coding_start(struct frame_coding *coding, const int levels[FRAME_EFFORTS],
                        uint32_t frame_shift, gammafs_bytes dictionary, gammafs_error *error);
void frame_coding_free(struct frame_coding *coding);

/* Replaces `chunk`. */
bool frame_encode(struct encoder *encoder, const struct frame_coding *coding,
                  enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                  gammafs_error *error);
/* Decodes decoder->stored. `dictionary` may be empty, and outlives the decoder. Fails as
 * decode_chunk() does. */
bool frame_decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                  uint8_t *bytes, size_t length, gammafs_error *error);

#endif
