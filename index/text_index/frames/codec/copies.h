/*
 * The codec for frames of bases that repeat. With four letters, short matches are everywhere and
 * worth nothing, and zstd finds the long ones among them only at its slowest levels. This codec
 * looks for long copies alone, and leaves their numbers and the bytes between them to zstd.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_CODEC_COPIES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_CODEC_COPIES_H

#include "container/codec.h"

/* Replaces `chunk`, which is left empty where the frame has too few copies. */
bool copies_encode(struct encoder *encoder, int level, gammafs_bytes dictionary,
                   gammafs_bytes frame, struct buffer *chunk, gammafs_error *error);
/* As frame_decode(). */
bool copies_decode(struct decoder *decoder, gammafs_bytes dictionary, uint8_t *bytes, size_t length,
                   gammafs_error *error);

/* A step of a frame: some new bytes, and then a copy up to the next step. */
struct copy_step {
    uint32_t start;     /* in the frame */
    uint32_t new_start; /* among the new bytes */
    uint32_t distance;  /* of the copy */
};

/*
 * A frame as its steps, which give a few of its bytes for a small part of the memory and the time
 * that all of them take. One more step marks the end, and the new bytes follow it.
 */
struct copy_list {
    uint32_t count;
    struct copy_step steps[];
};

/* Replaces `list` with the copy_list of decoder->stored. Fails as copies_decode() does. */
bool copies_list(struct decoder *decoder, size_t dictionary_length, size_t length,
                 struct buffer *list, gammafs_error *error);
/* Copies a range that lies inside the frame. False where that takes too many steps. */
bool copy_list_read(const struct copy_list *list, gammafs_bytes dictionary, size_t offset,
                    size_t length, uint8_t *bytes);

#endif
