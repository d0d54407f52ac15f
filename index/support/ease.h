/* A setting that follows the data changes in even steps, so that no threshold makes a jump. */
#ifndef GAMMAFS_SUPPORT_EASE_H
#define GAMMAFS_SUPPORT_EASE_H

#include "support/bits.h"

/* Gives `first` up to the place `start`, `last` from the place `end` on, and a blend between. */
static inline uint64_t ease(uint64_t first, uint64_t last, uint64_t start, uint64_t end,
                            uint64_t place)
{
    const uint64_t way = end - start;
    const uint64_t gone = minimum(excess(place, start), way);
    return (first * (way - gone) + last * gone + way / 2) / way;
}

#endif
