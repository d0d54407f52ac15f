/* Karp–Rabin fingerprints (section 1.3), modulo the prime 2^61 - 1. */
#ifndef GAMMAFS_TEXT_INDEX_TREE_KARP_RABIN_H
#define GAMMAFS_TEXT_INDEX_TREE_KARP_RABIN_H

#include "kernels/kernels.h"
#include "support/bits.h"

#define KARP_RABIN_PRIME ((UINT64_C(1) << 61) - 1)

__extension__ typedef unsigned __int128 wide_product;

enum {
    KARP_RABIN_STRIDE = 16
};

struct karp_rabin {
    uint64_t powers[KARP_RABIN_STRIDE + 1]; /* base^0, base^1 and so on */
};

/* A number with the same residue that is at most 7 above the prime. */
static inline uint64_t residue_shorten(uint64_t value)
{
    return (value & KARP_RABIN_PRIME) + (value >> 61);
}

static inline uint64_t residue_reduce(uint64_t value)
{
    value = residue_shorten(value);
    return value >= KARP_RABIN_PRIME ? value - KARP_RABIN_PRIME : value;
}

/* The residue of a number below 2^124, not yet reduced. */
static inline uint64_t residue_of_wide(wide_product value)
{
    return ((uint64_t)value & KARP_RABIN_PRIME) + (uint64_t)(value >> 61);
}

static inline uint64_t residue_multiply(uint64_t first, uint64_t second)
{
    return residue_reduce(residue_of_wide((wide_product)first * second));
}

static inline uint64_t residue_add(uint64_t first, uint64_t second)
{
    return residue_reduce(first + second);
}

static inline uint64_t residue_subtract(uint64_t first, uint64_t second)
{
    return residue_reduce(first + KARP_RABIN_PRIME - second);
}

uint64_t residue_power(uint64_t base, uint64_t exponent);

void karp_rabin_start(struct karp_rabin *function, uint64_t base);
/* A base that no input can have been crafted against. */
uint64_t karp_rabin_random_base(void);
/* The fingerprint of a string followed by `bytes`, from that of the string. */
uint64_t karp_rabin_extend(const struct karp_rabin *function, uint64_t fingerprint,
                           const uint8_t *bytes, size_t length);

/* The same hash function, with the tables that let vector instructions hash long strings. */
struct bulk_karp_rabin {
    struct karp_rabin function;
    const struct kernels *kernels;
    struct weights weights;
    uint64_t step; /* base^WEIGHED_BYTES */
};

void bulk_karp_rabin_start(struct bulk_karp_rabin *bulk, uint64_t base,
                           const struct kernels *kernels);
uint64_t bulk_karp_rabin_extend(const struct bulk_karp_rabin *bulk, uint64_t fingerprint,
                                const uint8_t *bytes, size_t length);

#endif
