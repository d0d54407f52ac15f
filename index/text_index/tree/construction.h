/* The two ways to build the pointer leaves of a Γ-tree, and what they share. */
#ifndef GAMMAFS_TEXT_INDEX_TREE_CONSTRUCTION_H
#define GAMMAFS_TEXT_INDEX_TREE_CONSTRUCTION_H

#include "text_index/tree/tree_builder.h"

/*
 * Each fills `leaves`, whose text length and levels are set, with positions of `request->text`.
 * Either may give up low levels that do not fit in memory.
 */
bool leaves_from_positions(const struct tree_request *request, struct leaves *leaves,
                           gammafs_error *error);
bool leaves_from_copies(const struct tree_request *request, struct leaves *leaves,
                        gammafs_error *error);

/* Gives up the levels up to `shift`. Fails if --leaf asked for them, or if no level would remain.
 */
bool tree_drop_levels(uint64_t asked_leaf_bytes, struct leaves *leaves, uint32_t shift,
                      gammafs_error *error);

/* For each level, a bit for each block that must stay marked because a source lies in it. */
struct pins {
    uint8_t *bits;
    uint64_t bytes;
    uint64_t first_bit[MAX_TOP_SHIFT + 1];
    uint32_t top_shift;
};

static inline bool pins_start(struct pins *pins, const struct leaves *leaves, gammafs_error *error)
{
    uint64_t bits = 0;
    for (uint32_t shift = leaves->leaf_shift; shift <= leaves->top_shift; shift++) {
        pins->first_bit[shift] = bits;
        bits += (leaves->text_length >> shift) + 1;
    }
    pins->top_shift = leaves->top_shift;
    pins->bytes = divide_up(bits, 8);
    pins->bits = region_map(pins->bytes, error);
    return pins->bits != NULL;
}

static inline void pins_free(struct pins *pins)
{
    region_unmap(pins->bits, pins->bytes);
}

static inline bool pins_hold(const struct pins *pins, uint64_t position, uint32_t shift)
{
    const uint64_t bit = pins->first_bit[shift] + (position >> shift);
    return (pins->bits[bit / 8] >> bit % 8 & 1) != 0;
}

/* Pins the block that holds a position, and its ancestors. */
static inline void pins_add_block(struct pins *pins, uint64_t position, uint32_t shift)
{
    for (; shift <= pins->top_shift && !pins_hold(pins, position, shift); shift++) {
        const uint64_t bit = pins->first_bit[shift] + (position >> shift);
        pins->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
}

static inline void pins_add_source(struct pins *pins, uint64_t source, uint32_t shift)
{
    pins_add_block(pins, source, shift);
    pins_add_block(pins, source + power_of_two(shift) - 1, shift);
}

#endif
