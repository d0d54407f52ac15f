/* Prices a symbol by the logarithm of its frequency, in whole numbers, so that images repeat. */
#include "text_index/frames/codec/sequence_prices.h"

enum {
    /* zstd's codes have about this many bits at most. */
    MOST_SYMBOL_PRICE = 11 * BIT_PRICE,
    /* Counts fade once they add up to this, since each block of a frame gets its own codes. */
    FADING_TOTAL = 1 << 14,
    /* Each sequence takes time to decode, so of two equally small parses the shorter one wins. */
    SEQUENCE_PRICE = BIT_PRICE,
    MOST_SEQUENCES_PER_UPDATE = 256,
    /* The guess weighs as much as a few hundred sequences. */
    SAMPLED_LITERALS = 512,
    GUESSED_COUNT = 16,
    GUESSED_LENGTHS = 32
};

/* lg(value) times BIT_PRICE. A parabola between the powers of two is within a hundredth of a bit.
 */
static uint32_t logarithm(uint32_t value)
{
    const uint32_t whole = bit_width(value >> 1);
    const uint32_t part = (uint32_t)((uint64_t)value * BIT_PRICE >> whole) - BIT_PRICE;
    return whole * BIT_PRICE + part + part * (BIT_PRICE - part) / (3 * BIT_PRICE);
}

/* The raw bits that tell a length from the others of its class. */
static uint32_t length_bits(uint32_t length)
{
    return length < 16 ? 0 : bit_width(length) - 3;
}

static uint32_t length_class(uint32_t length)
{
    return length < 16 ? length : 4 + 4 * length_bits(length) + (length >> length_bits(length));
}

static void price_symbols(uint32_t *counts, size_t symbols, uint32_t *prices)
{
    uint32_t total = 0;
    for (size_t symbol = 0; symbol < symbols; symbol++)
        total += counts[symbol];
    const uint32_t of_total = logarithm(total + 1);
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        prices[symbol] =
            (uint32_t)minimum(of_total - logarithm(counts[symbol] + 1), MOST_SYMBOL_PRICE);
        counts[symbol] -= total > FADING_TOTAL ? counts[symbol] / 4 : 0;
    }
}

static void price_lengths(uint32_t *counts, uint32_t *prices)
{
    uint32_t of_class[LENGTH_CLASSES];
    price_symbols(counts, LENGTH_CLASSES, of_class);
    for (uint32_t length = 0; length <= MOST_PRICED_LENGTH; length++)
        prices[length] = of_class[length_class(length)] + length_bits(length) * BIT_PRICE;
}

static void update(struct sequence_prices *prices)
{
    price_symbols(prices->literal_counts, 256, prices->literals);
    /* Literals have a Huffman code, whose words are at least a bit long. */
    for (size_t byte = 0; byte < 256; byte++)
        prices->literals[byte] = (uint32_t)maximum(prices->literals[byte], BIT_PRICE);
    price_lengths(prices->run_counts, prices->runs);
    price_lengths(prices->length_counts, prices->lengths);
    for (size_t length = 0; length < LEAST_MATCH; length++)
        prices->lengths[length] = PROHIBITIVE_PRICE;
    price_symbols(prices->offset_counts, OFFSET_CLASSES, prices->offsets);
    for (uint32_t bits = 0; bits < OFFSET_CLASSES; bits++)
        prices->offsets[bits] += bits * BIT_PRICE + SEQUENCE_PRICE;
    prices->next_update =
        prices->sequences +
        (uint32_t)minimum(prices->sequences / 2 + GUESSED_COUNT, MOST_SEQUENCES_PER_UPDATE);
}

void sequence_prices_start(struct sequence_prices *prices, gammafs_bytes frame,
                           uint32_t window_bytes)
{
    *prices = (struct sequence_prices){0};
    /* Matches take most of the commonest bytes, so those count for less among the literals. */
    for (size_t offset = 0; offset < frame.length; offset += frame.length / SAMPLED_LITERALS + 1) {
        uint32_t *count = &prices->literal_counts[frame.bytes[offset]];
        *count += *count < GUESSED_COUNT;
    }
    for (uint32_t length = 0; length < GUESSED_LENGTHS; length++) {
        prices->run_counts[length] = 8 * GUESSED_COUNT / ((length + 1) * (length + 1));
        prices->length_counts[length] = length < LEAST_MATCH ? 0 : 8 * GUESSED_COUNT / (length + 2);
    }
    for (uint32_t bits = 0; bits < bit_width(window_bytes); bits++)
        prices->offset_counts[bits] = GUESSED_COUNT;
    update(prices);
}

void sequence_prices_learn(struct sequence_prices *prices, gammafs_bytes literals, uint32_t length,
                           uint32_t class_of_offset)
{
    for (size_t index = 0; index < literals.length; index++)
        prices->literal_counts[literals.bytes[index]]++;
    prices->run_counts[length_class((uint32_t)literals.length)]++;
    prices->length_counts[length_class(length)]++;
    prices->offset_counts[class_of_offset]++;
    if (++prices->sequences == prices->next_update)
        update(prices);
}
