/* What the parts of a zstd sequence cost, estimated from the frame's sequences so far. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_CODEC_SEQUENCE_PRICES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_CODEC_SEQUENCE_PRICES_H

#include "support/bits.h"
#include "support/memory.h"

enum {
    BIT_PRICE = 256,
    /* Above the price of any path, and small enough that two can be added. */
    PROHIBITIVE_PRICE = 1 << 30,
    LEAST_MATCH = 3,
    MOST_PRICED_LENGTH = 256,
    /* Lengths below 16 have a class each. Then each doubling has four, up to a block of 2^17. */
    LENGTH_CLASSES = 16 + 4 * 14,
    OFFSET_CLASSES = 32
};

/* The offsets of the last three matches, the latest first. zstd has short codes for them. */
struct recent_offsets {
    uint32_t values[3];
};

static inline struct recent_offsets recent_offsets_after(struct recent_offsets before,
                                                         uint32_t offset)
{
    const uint32_t *old = before.values;
    return (struct recent_offsets){{offset, offset == old[0] ? old[1] : old[0],
                                    offset == old[0] || offset == old[1] ? old[2] : old[1]}};
}

/* The class of an offset that is not a recent one, which is also the number of its raw bits. */
static inline uint32_t new_offset_class(uint32_t offset)
{
    return 31 - (uint32_t)__builtin_clz(offset + 3);
}

/* After no literals, zstd has no code for the latest offset, and the other two move up. */
static inline uint32_t offset_class(struct recent_offsets recent, uint32_t offset,
                                    bool has_literals)
{
    uint32_t class = new_offset_class(offset);
    class = offset == recent.values[2] ? 1 : class;
    class = offset == recent.values[1] ? has_literals : class;
    return has_literals & (offset == recent.values[0]) ? 0 : class;
}

struct sequence_prices {
    uint32_t literals[256];
    uint32_t runs[MOST_PRICED_LENGTH + 1];    /* by the number of literals before a match */
    uint32_t lengths[MOST_PRICED_LENGTH + 1]; /* of a match */
    uint32_t offsets[OFFSET_CLASSES];

    uint32_t literal_counts[256];
    uint32_t run_counts[LENGTH_CLASSES];
    uint32_t length_counts[LENGTH_CLASSES];
    uint32_t offset_counts[OFFSET_CLASSES];
    uint32_t sequences;
    uint32_t next_update; /* the prices follow the counts again at this many sequences */
};

/* Guesses the prices for a frame whose offsets go up to `window_bytes`. */
void sequence_prices_start(struct sequence_prices *prices, gammafs_bytes frame,
                           uint32_t window_bytes);
/* Counts a sequence, which may change the prices. */
void sequence_prices_learn(struct sequence_prices *prices, gammafs_bytes literals, uint32_t length,
                           uint32_t class_of_offset);

#endif
