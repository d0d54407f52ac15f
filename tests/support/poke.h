/* Changes the loaded copy of a column, which no checksum covers any more. */
#ifndef GAMMAFS_TESTS_SUPPORT_POKE_H
#define GAMMAFS_TESTS_SUPPORT_POKE_H

#include "container/column.h"

static inline void poke(const struct column *column, uint64_t index, uint64_t value)
{
    void *chunk = column_chunk(column, index, memory_order_acquire);
    index %= UINT64_C(1) << column->chunk_shift;
    if (column->width == 4)
        ((uint32_t *)chunk)[index] = (uint32_t)value;
    else
        ((uint64_t *)chunk)[index] = value;
}

#endif
