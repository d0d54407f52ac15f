/*
 * One frame of the literal bytes. A frame also holds the first bytes of the next one, so a short
 * match that starts in it can be seen in it.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_FRAME_H
#define GAMMAFS_TEXT_INDEX_TREE_FRAME_H

#include "container/codec.h"
#include "format/text_index.h"
#include "kernels/kernels.h"
#include "support/bits.h"

enum {
    /* A random read decodes a whole frame, so larger ones would trade reads for size. */
    FRAME_DEFAULT_SHIFT = 16
};

static inline bool is_base(uint8_t letter)
{
    return letter == base_letter(base_code(letter));
}

static inline size_t frame_length(uint64_t literal_bytes, uint32_t shift, uint64_t frame)
{
    return minimum(power_of_two(shift) + FRAME_OVERLAP, literal_bytes - (frame << shift));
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

/* The dictionary at two levels, or two NULLs. */
struct frame_dictionary {
    ZSTD_CDict *quick;
    ZSTD_CDict *strong;
};

bool frame_dictionary_start(struct frame_dictionary *dictionary, const uint8_t *bytes,
                            size_t length, gammafs_error *error);
void frame_dictionary_free(struct frame_dictionary *dictionary);

/* Replaces `chunk`. Without `strong`, zstd runs at its quick level alone. */
bool frame_encode(struct encoder *encoder, const struct frame_dictionary *dictionary, bool strong,
                  const uint8_t *bytes, size_t length, struct buffer *chunk, gammafs_error *error);
/* Decodes decoder->stored. `dictionary` may be empty, and outlives the decoder. Fails as
 * decode_chunk() does. */
bool frame_decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                  uint8_t *bytes, size_t length, gammafs_error *error);

#endif
