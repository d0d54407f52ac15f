/* The kernels in plain C. The vector forms also use them for their last few bytes. */
#include "kernels/variants.h"

static size_t find(const struct needle *needle, const uint8_t *bytes, size_t length)
{
    if (!needle->fold) {
        const uint8_t *match = memmem(bytes, length, needle->bytes, needle->length);
        return match == NULL ? length : (size_t)(match - bytes);
    }
    const size_t probe = needle->probes[0];
    const uint8_t mask = probe_mask(needle, 0);
    const uint8_t wanted = needle->bytes[probe] | mask;
    for (size_t offset = 0; offset + needle->length <= length; offset++)
        if ((bytes[offset + probe] | mask) == wanted && needle_matches(needle, bytes + offset))
            return offset;
    return length;
}

static size_t count_byte(const uint8_t *bytes, size_t length, uint8_t byte)
{
    size_t count = 0;
    for (size_t offset = 0; offset < length; offset++)
        count += bytes[offset] == byte;
    return count;
}

static uint64_t count_bits(const uint8_t *bytes, uint64_t bits)
{
    return ones_among(bytes, bits);
}

static size_t find_pair(const uint16_t pairs[PAIR_CHOICES], const uint8_t *bytes, size_t length)
{
    for (size_t offset = 0; offset + 1 < length; offset++)
        for (size_t choice = 0; choice < PAIR_CHOICES; choice++)
            if ((bytes[offset] | bytes[offset + 1] << 8) == pairs[choice])
                return offset;
    return length;
}

static void unpack_bases(const uint8_t *packed, size_t bases, uint8_t *letters)
{
    for (size_t base = 0; base < bases; base++)
        letters[base] = base_letter((uint8_t)(packed[base / 4] >> base % 4 * 2));
}

static void minimizers(const uint8_t *bytes, size_t length, uint32_t *hashes)
{
    for (size_t gram = 0; gram + MINIMIZER_GRAM <= length; gram++)
        hashes[gram] = gram_hash(bytes + gram);
    least_of_windows(hashes, 0, length - MINIMIZER_WINDOW + 1);
}

static void weigh(const struct weights *weights, const uint8_t *bytes, int32_t *sums)
{
    for (size_t digit = 0; digit < WEIGHT_DIGITS; digit++) {
        int32_t sum = 0;
        for (size_t index = 0; index < WEIGHED_BYTES; index++)
            sum += weights->digits[digit][index] * (int16_t)bytes[index];
        sums[digit] = sum;
    }
}

const struct kernels portable_kernels = {find,         count_byte, count_bits, find_pair,
                                         unpack_bases, minimizers, weigh};
