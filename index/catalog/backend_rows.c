/* The backend of rows: descends through listings, and checks each listing on first use. */
#include "catalog/backend.h"

/* Loads a listing's offsets and checks that they ascend from 1. */
static bool check_listing(const struct catalog *catalog, uint64_t listing, uint64_t first,
                          uint64_t end, gammafs_error *error)
{
    if (atomic_load_explicit(&catalog->listing_checked[listing], memory_order_acquire))
        return true;
    const struct column *offsets = &catalog->items[ITEM_OFFSET];
    if (first > end || end > offsets->count)
        return fail_damaged(error, catalog->container, "a listing lies outside the catalog");
    if (first < end && !column_load_range(offsets, first, end - first, error))
        return false;
    bool ascending = first == end || column_peek(offsets, first) == 1;
    for (uint64_t item = first + 1; item < end; item++)
        ascending &= column_peek(offsets, item - 1) < column_peek(offsets, item);
    if (!ascending)
        return fail_damaged(error, catalog->container, "a listing is out of order");
    atomic_store_explicit(&catalog->listing_checked[listing], true, memory_order_release);
    return true;
}

bool rows_open_listing(struct cursor *cursor, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    const uint64_t listing = column_get(&catalog->items[ITEM_LISTING], cursor->backend.item, error);
    uint64_t first = 0;
    uint64_t end = 0;
    cursor->is_directory = listing != 0;
    if (cursor->is_directory) {
        first = column_get(&catalog->listing_starts, listing - 1, error);
        end = column_get(&catalog->listing_starts, listing, error);
    }
    if (failed(error) ||
        (cursor->is_directory && !check_listing(catalog, listing, first, end, error)))
        return false;
    cursor->backend.first_child_item = first;
    cursor->children = end - first;
    const uint64_t rows = cursor->backend.end_row - cursor->backend.place.row;
    const bool fits =
        first == end ? rows == 1 : column_peek(&catalog->items[ITEM_OFFSET], end - 1) < rows;
    return (fits && cursor->depth <= GAMMAFS_MAX_DEPTH) || fail_not_a_tree(error, catalog);
}

bool rows_descend(struct cursor *cursor, uint64_t row, gammafs_error *error)
{
    /* Each child takes at least one row, so in a directory of files these bounds meet at once. */
    uint64_t low = excess(cursor->children, cursor->backend.end_row - row);
    uint64_t count = minimum(cursor->children, row - cursor->backend.place.row) - low;
    while (count > 1) {
        const uint64_t half = count / 2;
        low += rows_child(cursor, low + half) <= row ? half : 0;
        count -= half;
    }
    const uint64_t child = rows_child(cursor, low);
    cursor->backend.end_row = rows_child(cursor, low + 1);
    cursor->backend.parent_row = cursor->backend.place.row;
    cursor->backend.place.row = child;
    cursor->backend.item = cursor->backend.first_child_item + low;
    cursor->depth++;
    return rows_open_listing(cursor, error);
}

uint64_t rows_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    const struct name_list list = {&catalog->items[ITEM_NAME], directory->backend.first_child_item,
                                   directory->children};
    bool is_equal = false;
    const uint64_t count = catalog_search_names(catalog, list, name, &is_equal, error);
    return is_equal ? rows_child(directory, count - 1) : ROW_NONE;
}

bool rows_of_content(const struct catalog *catalog, uint64_t content, uint64_t *first,
                     uint64_t *end, gammafs_error *error)
{
    *first = *end = 0;
    if (!catalog->has_listings)
        return true;
    *first = column_get(&catalog->file_starts, content, error);
    *end = column_get(&catalog->file_starts, content + 1, error);
    if (!failed(error) && *first <= *end && *end <= catalog->files.count)
        return true;
    *first = *end = 0;
    return fail_damaged(error, catalog->container,
                        "the files of a content lie outside their table");
}
