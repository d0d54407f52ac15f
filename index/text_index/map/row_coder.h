/*
 * Compresses a row of the gram map, a bit for each frame, with a binary arithmetic coder. A bit's
 * probability comes from the row's density, the frame's class and the bits before it: neighbouring
 * frames hold neighbouring files, and resemble each other. Probabilities are counted when the map
 * is written and stored with it, so a row pays nothing to learn them. The kernels count, encode and
 * decode the bits.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_ROW_CODER_H
#define GAMMAFS_TEXT_INDEX_MAP_ROW_CODER_H

#include "format/text_index.h"
#include "kernels/kernels.h"
#include "support/memory.h"

/* The density, from DENSITY_EMPTY to DENSITY_FULL, of a row with `ones` of `frames` bits set. */
uint8_t row_density(uint64_t ones, uint64_t frames);
/* Where a row's ROW_CONTEXTS probabilities start in the model. The row is not empty or full. */
size_t row_first_context(enum gram_family family, uint8_t density);

/* The probability of a one, in units of 2^-PROBABILITY_BITS; 0 for a context that never occurs. */
uint16_t row_probability(const uint32_t counts[2]);

#endif
