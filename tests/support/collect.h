/* Callbacks that gather what the library gives. Each comment names the type of the context. */
#ifndef GAMMAFS_TESTS_SUPPORT_COLLECT_H
#define GAMMAFS_TESTS_SUPPORT_COLLECT_H

#include "support/bits.h"
#include "support/memory.h"

/* Appends to a struct buffer. */
static inline bool collect_output(void *context, const void *bytes, size_t length)
{
    gammafs_error error = {0};
    return append_bytes(context, bytes, length, &error);
}

/* Mixes into a uint64_t. The hash does not depend on where the output is cut into pieces. */
static inline bool digest_output(void *context, const void *bytes, size_t length)
{
    uint64_t *hash = context;
    for (size_t index = 0; index < length; index++)
        *hash = mix(*hash + ((const uint8_t *)bytes)[index]);
    return true;
}

/* Appends to a struct numbers. */
static inline enum flow collect_positions(void *context, const uint64_t *positions, size_t count,
                                          gammafs_error *error)
{
    return flow_after(numbers_append(context, positions, count, error));
}

/* Adds to a uint64_t. */
static inline bool add_hits(void *context, const gammafs_hit *hits, size_t count)
{
    (void)hits;
    *(uint64_t *)context += count;
    return true;
}

static inline bool buffers_equal(const struct buffer *one, const struct buffer *other)
{
    return one->length == other->length &&
           (one->length == 0 || memcmp(one->bytes, other->bytes, one->length) == 0);
}

#endif
