/* The table of anchors, which leads from the number of an entry to its row and back. */
#include "catalog/reader.h"

uint64_t catalog_anchor_count(const struct catalog *catalog)
{
    return catalog->shared.anchor_rows.count;
}

uint64_t catalog_row_count(const struct catalog *catalog)
{
    return catalog->entries[0].count;
}

bool catalog_load_anchors(const struct catalog *catalog, gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t count = catalog_anchor_count(catalog);
    if (count == 0 || atomic_load_explicit(shared->anchors_checked, memory_order_acquire))
        return true;
    const struct column *rows = &shared->anchor_rows;
    const struct column *shifts = &shared->anchor_shifts;
    if (!column_load_range(rows, 0, count, error) ||
        !column_load_range(shifts, 0, count + 1, error) ||
        !column_load_range(&shared->anchor_pieces, 0, count, error))
        return false;
    bool sound = column_peek(rows, 0) > 0 && column_peek(shifts, 0) == 0 &&
                 column_peek(rows, count - 1) < catalog_row_count(catalog) &&
                 column_peek(shifts, count) ==
                     catalog->summary[SUMMARY_ENTRIES] - catalog_row_count(catalog);
    for (uint64_t number = 0; number < count; number++)
        sound &= (number == 0 || column_peek(rows, number - 1) < column_peek(rows, number)) &&
                 column_peek(shifts, number) <= column_peek(shifts, number + 1) &&
                 column_peek(&shared->anchor_pieces, number) < catalog_piece_count(catalog);
    if (!sound)
        return fail_damaged(error, catalog->container, "the shared trees are out of order");
    atomic_store_explicit(shared->anchors_checked, true, memory_order_release);
    return true;
}

struct anchor catalog_anchor(const struct catalog *catalog, uint64_t number)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t row = column_peek(&shared->anchor_rows, number);
    return (struct anchor){.entry = row + column_peek(&shared->anchor_shifts, number),
                           .end = row + 1 + column_peek(&shared->anchor_shifts, number + 1),
                           .row = row,
                           .piece = column_peek(&shared->anchor_pieces, number)};
}

/* How many anchors lie below `limit`, by their entries or by their rows. */
static inline uint64_t count_anchors(const struct catalog *catalog, uint64_t limit, bool by_entry)
{
    const struct shared_columns *shared = &catalog->shared;
    uint64_t low = 0;
    for (uint64_t high = catalog_anchor_count(catalog); low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        const bool is_below = column_peek(&shared->anchor_rows, middle) +
                                  (by_entry ? column_peek(&shared->anchor_shifts, middle) : 0) <
                              limit;
        low = is_below ? middle + 1 : low;
        high = is_below ? high : middle;
    }
    return low;
}

uint64_t catalog_anchors_before(const struct catalog *catalog, gammafs_entry entry)
{
    return count_anchors(catalog, entry, true);
}

uint64_t catalog_rows_before(const struct catalog *catalog, gammafs_entry entry)
{
    const uint64_t anchors = count_anchors(catalog, entry, true);
    if (anchors == 0)
        return entry;
    const struct anchor last = catalog_anchor(catalog, anchors - 1);
    return last.row + 1 + excess(entry, last.end);
}

gammafs_entry catalog_row_entry(const struct catalog *catalog, uint64_t row)
{
    const uint64_t anchors = count_anchors(catalog, row, false);
    return anchors == 0 ? row : row + column_peek(&catalog->shared.anchor_shifts, anchors);
}
