/* Chooses the kernels for this processor, and prepares patterns for them. */
#include "kernels/variants.h"

enum {
    /* Up to this many different bytes, as in DNA, three probes would let too much through. */
    SMALL_ALPHABET = 5,
    FEW_PROBES = 3
};

/* A rough rank of how often a byte stands in text and code. */
static uint32_t commonness(uint8_t byte)
{
    if (byte == ' ' || byte == '\t' || byte == 0)
        return 3;
    if (strchr("etaoinsr_\n0", fold_byte(byte)) != NULL)
        return 2;
    return byte >= 'a' && byte <= 'z';
}

void needle_prepare(struct needle *needle, const uint8_t *bytes, size_t length, bool fold)
{
    *needle = (struct needle){.bytes = bytes, .length = length, .fold = fold};
    bool seen[256] = {false};
    uint32_t different = 0;
    const size_t reach = minimum(length, 256);
    for (size_t index = 0; index < reach; index++) {
        different += !seen[bytes[index]];
        seen[bytes[index]] = true;
    }
    const bool few = length <= FEW_PROBES || (different > SMALL_ALPHABET);
    needle->probe_count = few ? FEW_PROBES : NEEDLE_PROBES;
    /*
     * Each part of the pattern gives its rarest byte. Neighbouring bytes would filter less, since
     * they tend to occur together.
     */
    for (size_t probe = 0; probe < needle->probe_count; probe++) {
        size_t best = reach * probe / needle->probe_count;
        for (size_t index = best; index < reach * (probe + 1) / needle->probe_count; index++)
            if (commonness(bytes[index]) < commonness(bytes[best]))
                best = index;
        needle->probes[probe] = best;
    }
}

const struct kernels *kernels_select(gammafs_kernels choice, gammafs_error *error)
{
    if (choice == GAMMAFS_KERNELS_PORTABLE)
        return &portable_kernels;
#ifdef __x86_64__
    if ((choice == GAMMAFS_KERNELS_AUTO || choice == GAMMAFS_KERNELS_AVX2) &&
        __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt"))
        return &avx2_kernels;
#endif
    if (choice == GAMMAFS_KERNELS_AUTO)
        return &portable_kernels;
    fail(error, GAMMAFS_ERROR_ARGUMENT, "this processor cannot run the chosen kernels");
    return NULL;
}
