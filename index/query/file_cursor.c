/* Steps through ranges of entries: every entry in a scan, and otherwise those with candidates. */
#include "query/file_cursor.h"

#include "support/bits.h"

#include <stdlib.h>

/* Where the files from `entry` on begin, in the units of `next`. */
static uint64_t position_of(const struct candidates *candidates, gammafs_entry entry)
{
    if (!candidates->found)
        return entry;
    size_t low = 0;
    for (size_t high = candidates->files.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (candidates->files.values[middle] >> candidates->group_bits < entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void skip_ended_ranges(struct file_cursor *cursor)
{
    while (!file_cursor_has_more(cursor) && cursor->opened < cursor->range_count) {
        const struct entry_range range = cursor->ranges[cursor->opened++];
        cursor->next = position_of(cursor->candidates, range.first);
        cursor->end = position_of(cursor->candidates, range.end);
    }
}

bool file_cursor_start(struct file_cursor *cursor, const struct catalog *catalog,
                       const struct candidates *candidates, const struct entry_range *ranges,
                       size_t range_count, gammafs_error *error)
{
    *cursor = (struct file_cursor){.catalog = catalog,
                                   .candidates = candidates,
                                   .ranges = ranges,
                                   .range_count = range_count,
                                   .lowest = allocate(range_count, sizeof *cursor->lowest, error)};
    if (cursor->lowest == NULL)
        return false;
    gammafs_entry lowest = UINT64_MAX;
    for (size_t index = range_count; index-- > 0;) {
        cursor->lowest[index] = lowest;
        lowest = minimum(lowest, ranges[index].first);
    }
    skip_ended_ranges(cursor);
    return true;
}

void file_cursor_free(struct file_cursor *cursor)
{
    free(cursor->lowest);
}

struct listed_file file_cursor_next(struct file_cursor *cursor, gammafs_error *error)
{
    const struct candidates *candidates = cursor->candidates;
    struct listed_file file = {.entry = cursor->next++};
    if (candidates->found) {
        const uint64_t packed = candidates->files.values[file.entry];
        file.entry = packed >> candidates->group_bits;
        file.key = packed & (power_of_two(candidates->group_bits) - 1);
    } else {
        file.key = catalog_content(cursor->catalog, file.entry, error);
    }
    file.passed = minimum(file.entry, cursor->lowest[cursor->opened - 1] - 1);
    skip_ended_ranges(cursor);
    return file;
}
