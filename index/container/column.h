/*
 * Columns: the arrays of numbers or bytes that an image is made of. A column is read a chunk at a
 * time, on first use, into private memory, so nothing that happens to the file afterwards can
 * change what was checked. Values come from a file that may be hostile: a read out of range fails
 * cleanly, and every other meaning is for the caller to check.
 */
#ifndef GAMMAFS_CONTAINER_COLUMN_H
#define GAMMAFS_CONTAINER_COLUMN_H

#include "support/error.h"

#include <stdatomic.h>

struct container;

struct column {
    uint64_t count;
    _Atomic(void *) *chunks; /* the values of each chunk, or NULL until it is loaded */
    uint8_t *bytes;          /* only in a column of bytes: all its chunks, side by side */
    uint32_t chunk_shift;    /* a chunk holds 2^chunk_shift values */
    uint32_t width;          /* of a value in memory: 1 for bytes, 4 or 8 for numbers */
    uint32_t section;
    struct container *container;
};

/* The slow path of column_get(). */
bool column_load(const struct column *column, uint64_t index, gammafs_error *error);

static inline void *column_chunk(const struct column *column, uint64_t index, memory_order order)
{
    return atomic_load_explicit(&column->chunks[index >> column->chunk_shift], order);
}

static inline uint64_t column_number_in(const struct column *column, const void *chunk,
                                        uint64_t index)
{
    index &= (UINT64_C(1) << column->chunk_shift) - 1;
    return column->width == 4 ? ((const uint32_t *)chunk)[index] : ((const uint64_t *)chunk)[index];
}

/* Gives a number that column_load_range() or column_ready() has loaded, without any check. */
static inline uint64_t column_peek(const struct column *column, uint64_t index)
{
    return column_number_in(column, column_chunk(column, index, memory_order_relaxed), index);
}

static inline bool column_ready(const struct column *column, uint64_t index, gammafs_error *error)
{
    return __builtin_expect(index < column->count &&
                                column_chunk(column, index, memory_order_acquire) != NULL,
                            1) ||
           column_load(column, index, error);
}

/* A number, or 0 with `error` set. */
static inline uint64_t column_get(const struct column *column, uint64_t index, gammafs_error *error)
{
    const void *chunk =
        index < column->count ? column_chunk(column, index, memory_order_acquire) : NULL;
    if (__builtin_expect(chunk != NULL, 1))
        return column_number_in(column, chunk, index);
    return column_load(column, index, error) ? column_peek(column, index) : 0;
}

bool column_load_range(const struct column *column, uint64_t first, uint64_t count,
                       gammafs_error *error);
/* A range of a column of bytes, valid while the image is open; NULL on failure. */
const uint8_t *column_bytes(const struct column *column, uint64_t offset, uint64_t length,
                            gammafs_error *error);
/* In an ascending column, the first index in [low, high) whose value exceeds `value`, or `high`. */
uint64_t column_upper_bound(const struct column *column, uint64_t low, uint64_t high,
                            uint64_t value, gammafs_error *error);

#endif
