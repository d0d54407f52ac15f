/* The slow paths of a column: loading chunks, and refusing reads out of range. */
#include "container/column.h"

#include "container/container.h"

static bool fail_range(const struct column *column, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: a reference past the end of %s",
                container_name(column->container),
                container_section_at(column->container, column->section)->name);
}

bool column_load(const struct column *column, uint64_t index, gammafs_error *error)
{
    if (index >= column->count)
        return fail_range(column, error);
    /* A loop that reads on after a failure must not pay for a read of the file each time. */
    return !failed(error) && container_load_chunk(column, index >> column->chunk_shift, error);
}

bool column_load_range(const struct column *column, uint64_t first, uint64_t count,
                       gammafs_error *error)
{
    if (first > column->count || count > column->count - first)
        return fail_range(column, error);
    const uint32_t shift = column->chunk_shift;
    for (uint64_t index = first; index < first + count; index = ((index >> shift) + 1) << shift)
        if (!column_ready(column, index, error))
            return false;
    return true;
}

const uint8_t *column_bytes(const struct column *column, uint64_t offset, uint64_t length,
                            gammafs_error *error)
{
    if (!column_load_range(column, offset, length, error))
        return NULL;
    return column->bytes + offset;
}

uint64_t column_upper_bound(const struct column *column, uint64_t low, uint64_t high,
                            uint64_t value, gammafs_error *error)
{
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        const bool above = column_get(column, middle, error) > value;
        high = above ? middle : high;
        low = above ? low : middle + 1;
    }
    return low;
}
