/* The contexts of a row, and their probabilities. */
#include "text_index/map/row_coder.h"

#include "support/bits.h"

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

uint16_t row_probability(const uint32_t counts[2])
{
    const uint64_t whole = power_of_two(PROBABILITY_BITS);
    const uint64_t total = (uint64_t)counts[0] + counts[1];
    return total == 0 ? 0 : (uint16_t)maximum(1, minimum(whole - 1, whole * counts[1] / total));
}
