/* The kernels of each instruction set, and the pieces that they share. */
#ifndef GAMMAFS_KERNELS_VARIANTS_H
#define GAMMAFS_KERNELS_VARIANTS_H

#include "kernels/kernels.h"
#include "support/bits.h"

extern const struct kernels portable_kernels;
extern const struct kernels avx2_kernels;

#define AVX2 __attribute__((target("avx2,popcnt")))
#define AVX2_INLINE AVX2 __attribute__((always_inline)) static inline

void avx2_count_rows(const struct plain_row *rows, size_t count, struct row_frames frames,
                     uint32_t (*counts)[2]);
void avx2_encode_rows(struct plain_row *rows, size_t count, struct row_frames frames,
                      const uint16_t *model);
void avx2_decode_rows(const struct coded_row *rows, size_t count, struct row_frames frames);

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

/* What a probe ORs into a byte of the text before comparing: the case bit, if it folds. */
static inline uint8_t probe_mask(const struct needle *needle, uint32_t probe)
{
    const uint8_t byte = needle->bytes[needle->probes[probe]];
    return needle->fold && (uint8_t)((byte | 0x20) - 'a') < 26 ? 0x20 : 0;
}

#endif
