/* The steps of the arithmetic coder of the gram map's rows that writing and reading share. */
#ifndef GAMMAFS_KERNELS_ROW_MODEL_H
#define GAMMAFS_KERNELS_ROW_MODEL_H

#include "format/text_index.h"
#include "kernels/kernels.h"

/* `history` is a moving average of the bits so far in its upper 15 bits, and the last bit below. */
static inline uint32_t row_history_after(uint32_t history, uint32_t bit)
{
    return ((history - (history >> 3)) & ~UINT32_C(1)) + (bit << 13) + bit;
}

static inline size_t row_context(uint32_t history, uint8_t description)
{
    static const uint8_t levels[33] = {1, 2, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 6,
                                       6, 6, 6, 6, 6, 6, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7};
    const size_t level = history < 128 ? 0 : levels[minimum(history >> 11, 32)];
    return (size_t)(description % FRAME_CLASSES) * ROW_HISTORIES + 2 * level + history % 2;
}

/* Splits the coder's interval: a one takes the part up to the result, and a zero the rest. */
static inline uint32_t row_split(uint32_t low, uint32_t high, uint32_t probability)
{
    return low + ((high - low) >> PROBABILITY_BITS) * probability;
}

/* Ends a code. The decoder reads zeros past the end, so one byte names a point of the interval. */
static inline void row_code_finish(struct plain_row *row, uint32_t low)
{
    if (low != 0)
        row->code[row->code_length++] = (uint8_t)((low >> 24) + 1);
}

#endif
