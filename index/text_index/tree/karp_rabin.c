/* Computes Karp–Rabin fingerprints of strings, many bytes to a step. */
#include "text_index/tree/karp_rabin.h"

#include <sys/random.h>
#include <time.h>

__extension__ typedef __int128 signed_wide;

uint64_t residue_power(uint64_t base, uint64_t exponent)
{
    uint64_t power = 1;
    for (; exponent != 0; exponent >>= 1) {
        if (exponent & 1)
            power = residue_multiply(power, base);
        base = residue_multiply(base, base);
    }
    return power;
}

void karp_rabin_start(struct karp_rabin *function, uint64_t base)
{
    function->powers[0] = 1;
    for (size_t index = 1; index <= KARP_RABIN_STRIDE; index++)
        function->powers[index] =
            residue_multiply(function->powers[index - 1], residue_reduce(base));
}

uint64_t karp_rabin_random_base(void)
{
    uint64_t seed = 0;
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != (ssize_t)sizeof seed) {
        /* Results never depend on the base, so the clock is enough early in a boot. */
        struct timespec now = {0};
        clock_gettime(CLOCK_REALTIME, &now);
        seed = mix((uint64_t)now.tv_nsec) ^ (uint64_t)now.tv_sec;
    }
    return 256 + mix(seed) % (KARP_RABIN_PRIME - 512);
}

uint64_t karp_rabin_extend(const struct karp_rabin *function, uint64_t fingerprint,
                           const uint8_t *bytes, size_t length)
{
    const uint64_t *powers = function->powers;
    /* The products of one stride do not wait for each other, and share one reduction. */
    for (; length >= KARP_RABIN_STRIDE; length -= KARP_RABIN_STRIDE, bytes += KARP_RABIN_STRIDE) {
        wide_product sum = 0;
        for (size_t index = 0; index < KARP_RABIN_STRIDE; index++)
            sum += (wide_product)powers[KARP_RABIN_STRIDE - 1 - index] * bytes[index];
        sum += (wide_product)fingerprint * powers[KARP_RABIN_STRIDE];
        fingerprint = residue_shorten(residue_of_wide(sum));
    }
    wide_product sum = (wide_product)fingerprint * powers[length];
    for (size_t index = 0; index < length; index++)
        sum += (wide_product)powers[length - 1 - index] * bytes[index];
    return residue_reduce(residue_of_wide(sum));
}

void bulk_karp_rabin_start(struct bulk_karp_rabin *bulk, uint64_t base,
                           const struct kernels *kernels)
{
    karp_rabin_start(&bulk->function, base);
    bulk->kernels = kernels;
    bulk->step = 1;
    for (size_t index = WEIGHED_BYTES; index-- > 0;) {
        uint64_t rest = bulk->step;
        for (size_t digit = 0; digit < WEIGHT_DIGITS; digit++) {
            /* From -2^15 to 2^15 - 1: a digit of the upper half borrows from the next one. */
            rest += 0x8000;
            bulk->weights.digits[digit][index] = (int16_t)((int32_t)(rest & 0xFFFF) - 0x8000);
            rest >>= 16;
        }
        bulk->step = residue_multiply(bulk->step, bulk->function.powers[1]);
    }
}

uint64_t bulk_karp_rabin_extend(const struct bulk_karp_rabin *bulk, uint64_t fingerprint,
                                const uint8_t *bytes, size_t length)
{
    for (; length >= WEIGHED_BYTES; length -= WEIGHED_BYTES, bytes += WEIGHED_BYTES) {
        int32_t sums[WEIGHT_DIGITS];
        bulk->kernels->weigh(&bulk->weights, bytes, sums);
        const int64_t low = sums[0] + (int64_t)sums[1] * 0x10000;
        const int64_t high = sums[2] + (int64_t)sums[3] * 0x10000;
        const wide_product total = (wide_product)((signed_wide)high * 0x100000000 + low);
        fingerprint =
            residue_shorten(residue_of_wide(total + (wide_product)fingerprint * bulk->step));
    }
    return karp_rabin_extend(&bulk->function, fingerprint, bytes, length);
}
