/*
 * Numbers in bit fields, each with a short selector that picks one of the chunk's few widths. That
 * comes close to an entropy coder on skewed numbers, and decodes several times faster than zstd,
 * which a search in a fresh process spends most of its time on otherwise.
 */
#ifndef GAMMAFS_CONTAINER_PACKED_H
#define GAMMAFS_CONTAINER_PACKED_H

#include "support/memory.h"

/* Replaces `chunk` with the shortest of the CODEC_PACKED forms. `count` is at least 1. */
bool packed_encode(const uint64_t *values, size_t count, struct buffer *chunk,
                   gammafs_error *error);
/* Into values of `width` bytes. Fails as decode_chunk() does. */
bool packed_decode(struct buffer *chunk, void *values, size_t count, uint32_t width,
                   gammafs_error *error);

static inline void put_number(void *values, size_t index, uint32_t width, uint64_t value)
{
    if (width == 4)
        ((uint32_t *)values)[index] = (uint32_t)value;
    else
        ((uint64_t *)values)[index] = value;
}

#endif
