#include "tree/karp_rabin.h"

#include <sys/random.h>
#include <time.h>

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
