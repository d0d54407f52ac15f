/* The kernels of each instruction set, and the pieces that they share. */
#ifndef GAMMAFS_KERNELS_VARIANTS_H
#define GAMMAFS_KERNELS_VARIANTS_H

#include "kernels/kernels.h"
#include "support/bits.h"

extern const struct kernels portable_kernels;
extern const struct kernels avx2_kernels;

/* The multipliers of the gram hash, which is part of the format. */
#define GRAM_FIRST_FACTOR UINT32_C(0x9E3779B1)
#define GRAM_SECOND_FACTOR UINT32_C(0x85EBCA77)
#define GRAM_THIRD_FACTOR UINT32_C(0xC2B2AE3D)
/* Sets the bit that tells lower from upper case, so that both hash alike. */
#define GRAM_CASE_BITS UINT32_C(0x20202020)

enum {
    GRAMS_PER_WINDOW = MINIMIZER_WINDOW - MINIMIZER_GRAM + 1
};

static inline uint32_t gram_hash(const uint8_t *gram)
{
    uint32_t hash = (load_32(gram) | GRAM_CASE_BITS) * GRAM_FIRST_FACTOR;
    hash = (hash ^ hash >> 15 ^ (load_32(gram + 3) | GRAM_CASE_BITS)) * GRAM_SECOND_FACTOR;
    return (hash ^ hash >> 15 ^ (load_32(gram + 6) | GRAM_CASE_BITS)) * GRAM_THIRD_FACTOR;
}

/* Replaces each hash from `first` on with the least of its window. */
static inline void least_of_windows(uint32_t *hashes, size_t first, size_t windows)
{
    for (size_t window = first; window < windows; window++)
        for (size_t gram = 1; gram < GRAMS_PER_WINDOW; gram++)
            if (hashes[window + gram] < hashes[window])
                hashes[window] = hashes[window + gram];
}

/* Inlined into each variant, where the count becomes the best instruction that it has. */
__attribute__((always_inline)) static inline uint64_t ones_among(const uint8_t *bytes,
                                                                 uint64_t bits)
{
    uint64_t ones = 0;
    for (; bits >= 64; bits -= 64, bytes += 8)
        ones += (uint64_t)__builtin_popcountll(load_64(bytes));
    return bits == 0 ? ones : ones + (uint64_t)__builtin_popcountll(load_64(bytes) << (64 - bits));
}

static inline bool needle_matches(const struct needle *needle, const uint8_t *bytes)
{
    return common_prefix(needle->bytes, bytes, needle->length, needle->fold) == needle->length;
}

/* What a probe adds to a byte of the text before it compares: letters ignore their case bit. */
static inline uint8_t probe_mask(const struct needle *needle, uint32_t probe)
{
    const uint8_t byte = needle->bytes[needle->probes[probe]];
    return needle->fold && (uint8_t)((byte | 0x20) - 'a') < 26 ? 0x20 : 0;
}

#endif
