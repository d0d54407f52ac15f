/* Sixteen bytes at a time, in the compiler's vectors, which every processor has or emulates. */
#ifndef GAMMAFS_KERNELS_LANES_H
#define GAMMAFS_KERNELS_LANES_H

#include "support/bits.h"

enum {
    LANES = 16
};

typedef uint8_t lanes __attribute__((vector_size(LANES)));
/* What a comparison gives: -1 where it holds, and otherwise 0. */
typedef int8_t lane_flags __attribute__((vector_size(LANES)));

static inline lanes lanes_load(const uint8_t *bytes)
{
    lanes value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

static inline void lanes_store(uint8_t *bytes, lanes value)
{
    memcpy(bytes, &value, sizeof value);
}

static inline lanes lanes_repeat(uint8_t byte)
{
    return (lanes){0} + byte;
}

static inline bool lanes_any(lane_flags flags)
{
    uint64_t words[2];
    memcpy(words, &flags, sizeof words);
    return (words[0] | words[1]) != 0;
}

#endif
