/* The coder keeps an interval of 32 bits, and writes a byte once both ends start with it. */
#include "text_index/map/row_coder.h"

#include "kernels/row_model.h"

uint8_t row_density(uint64_t ones, uint64_t frames)
{
    if (ones == 0 || ones == frames)
        return ones == 0 ? DENSITY_EMPTY : DENSITY_FULL;
    /* One step for each doubling of the odds, from 1 : 256. */
    return (uint8_t)minimum(1 + bit_width(256 * ones / (frames - ones)), DENSITY_FULL - 1);
}

size_t row_first_context(enum gram_family family, uint8_t density)
{
    const size_t kind = family == GRAMS_OWN ? 0 : family < GRAMS_LONG ? 1 : 2;
    return (kind * (DENSITY_FULL - 1) + density - 1) * ROW_CONTEXTS;
}

static inline uint32_t bit_at(const uint8_t *bits, size_t frame)
{
    return (uint32_t)bits[frame / 8] >> frame % 8 & 1;
}

void row_count(const uint8_t *bits, struct row_frames frames, uint32_t (*counts)[2])
{
    uint32_t history = 0;
    for (size_t frame = 0; frame < frames.count; frame++) {
        const uint32_t bit = bit_at(bits, frame);
        counts[row_context(history, frames.descriptions[frame])][bit]++;
        history = row_history_after(history, bit);
    }
}

uint16_t row_probability(const uint32_t counts[2])
{
    const uint64_t whole = power_of_two(PROBABILITY_BITS);
    const uint64_t total = (uint64_t)counts[0] + counts[1];
    return total == 0 ? 0 : (uint16_t)maximum(1, minimum(whole - 1, whole * counts[1] / total));
}

bool row_encode(const uint8_t *bits, struct row_frames frames, const uint16_t *probabilities,
                struct buffer *code, gammafs_error *error)
{
    /* One bit can settle all four bytes of the interval. */
    if (!buffer_reserve(code, code->length + 4 * frames.count + 1, error))
        return false;
    uint8_t *next = code->bytes + code->length;
    uint32_t low = 0;
    uint32_t high = UINT32_MAX;
    uint32_t history = 0;
    for (size_t frame = 0; frame < frames.count; frame++) {
        const uint32_t bit = bit_at(bits, frame);
        const uint32_t split =
            row_split(low, high, probabilities[row_context(history, frames.descriptions[frame])]);
        const uint32_t if_one = 0 - bit;
        high = (split & if_one) | (high & ~if_one);
        low = (low & if_one) | ((split + 1) & ~if_one);
        history = row_history_after(history, bit);
        for (; (low ^ high) >> 24 == 0; low <<= 8, high = high << 8 | 0xFF)
            *next++ = (uint8_t)(high >> 24);
    }
    /* The decoder reads zeros past the end, so one byte names a point of the interval. */
    if (low != 0)
        *next++ = (uint8_t)((low >> 24) + 1);
    code->length = (size_t)(next - code->bytes);
    return true;
}
