/*
 * The codec for frames of bases that repeat. With four letters, short matches are everywhere and
 * worth nothing, and zstd finds the long ones among them only at its slowest levels. This codec
 * looks for long copies alone, and leaves their numbers and the bytes between them to zstd.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_COPIES_H
#define GAMMAFS_TEXT_INDEX_TREE_COPIES_H

#include "container/codec.h"

/* Replaces `chunk`, which is left empty where the frame has too few copies. */
bool copies_encode(struct encoder *encoder, int level, gammafs_bytes dictionary,
                   gammafs_bytes frame, struct buffer *chunk, gammafs_error *error);
/* As frame_decode(). */
bool copies_decode(struct decoder *decoder, gammafs_bytes dictionary, uint8_t *bytes, size_t length,
                   gammafs_error *error);

#endif
