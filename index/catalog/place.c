/* Finds an entry by descending from the root through the shared listings. */
#include "catalog/reader.h"

#include <sys/stat.h>

/* Loads a listing's offsets and checks that they ascend from 1, once for each listing. */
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

/* Completes a place from its item, and checks that its children fill its range of entries. */
static bool open_place(const struct catalog *catalog, struct place *place, gammafs_error *error)
{
    const uint64_t listing = column_get(&catalog->items[ITEM_LISTING], place->item, error);
    uint64_t end = 0;
    place->first_child_item = 0;
    place->is_directory = listing != 0;
    if (place->is_directory) {
        place->first_child_item = column_get(&catalog->listing_starts, listing - 1, error);
        end = column_get(&catalog->listing_starts, listing, error);
    }
    if (failed(error) || (place->is_directory &&
                          !check_listing(catalog, listing, place->first_child_item, end, error)))
        return false;
    place->children = end - place->first_child_item;
    const uint64_t size = place->end - place->entry;
    const bool fits = place->children == 0
                          ? size == 1
                          : column_peek(&catalog->items[ITEM_OFFSET], end - 1) < size;
    if (!fits || place->depth > GAMMAFS_MAX_DEPTH)
        return fail_damaged(error, catalog->container, "the entries do not form a tree");
    return true;
}

gammafs_entry place_child(const struct catalog *catalog, const struct place *directory,
                          uint64_t index)
{
    if (index == directory->children)
        return directory->end;
    return directory->entry +
           column_peek(&catalog->items[ITEM_OFFSET], directory->first_child_item + index);
}

/* Moves to the child whose subtree holds `entry`, which lies strictly below the place. */
static bool descend(const struct catalog *catalog, struct place *place, gammafs_entry entry,
                    gammafs_error *error)
{
    /* Each child takes at least one entry, which settles it at once in a directory of files. */
    uint64_t low = excess(place->children, place->end - entry);
    uint64_t count = minimum(place->children, entry - place->entry) - low;
    while (count > 1) {
        const uint64_t half = count / 2;
        low += place_child(catalog, place, low + half) <= entry ? half : 0;
        count -= half;
    }
    const struct place directory = *place;
    place->parent = directory.entry;
    place->entry = place_child(catalog, &directory, low);
    place->end = place_child(catalog, &directory, low + 1);
    place->item = directory.first_child_item + low;
    place->depth++;
    return open_place(catalog, place, error);
}

bool place_find(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                gammafs_error *error)
{
    *place = (struct place){.end = catalog->summary[SUMMARY_ENTRIES]};
    if (entry >= place->end)
        return fail_damaged(error, catalog->container, "an entry lies outside the catalog");
    bool found = open_place(catalog, place, error);
    if (found && !place->is_directory)
        return fail_damaged(error, catalog->container, "the root is no directory");
    while (found && place->entry != entry)
        found = descend(catalog, place, entry, error);
    return found;
}

uint32_t place_mode(const struct catalog *catalog, const struct place *place, gammafs_error *error)
{
    const uint64_t mode = column_get(&catalog->items[ITEM_MODE], place->item, error);
    if (catalog_is_mode(mode) && S_ISDIR(mode) == place->is_directory)
        return (uint32_t)mode;
    fail_damaged(error, catalog->container, "an entry has an illegal mode");
    return 0;
}

gammafs_entry catalog_parent(const struct catalog *catalog, gammafs_entry entry,
                             gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place.parent : 0;
}

gammafs_entry catalog_subtree_end(const struct catalog *catalog, gammafs_entry entry,
                                  gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place.end : 0;
}

uint32_t catalog_mode(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place_mode(catalog, &place, error) : 0;
}

bool catalog_name(const struct catalog *catalog, gammafs_entry entry, gammafs_bytes *name,
                  gammafs_error *error)
{
    struct place place;
    *name = catalog_bytes_of("");
    return entry == GAMMAFS_ROOT || (place_find(catalog, entry, &place, error) &&
                                     catalog_item_name(catalog, place.item, name, error));
}

bool catalog_append_path(const struct catalog *catalog, gammafs_entry base, gammafs_entry entry,
                         struct buffer *path, gammafs_error *error)
{
    struct place place;
    if (!place_find(catalog, base, &place, error))
        return false;
    if (entry < base || entry >= place.end)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "entry %" PRIu64 " is not below entry %" PRIu64,
                    entry, base);
    while (place.entry != entry) {
        gammafs_bytes name;
        if (!descend(catalog, &place, entry, error) ||
            !catalog_item_name(catalog, place.item, &name, error) ||
            !buffer_append(path, name.bytes, name.length, error) ||
            (place.entry != entry && !buffer_append(path, "/", 1, error)))
            return false;
    }
    return true;
}

bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                        gammafs_error *error)
{
    error_clear(error);
    if (entry >= catalog->summary[SUMMARY_ENTRIES])
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: there is no entry %" PRIu64,
                    container_name(catalog->container), entry);
    return place_find(catalog, entry, place, error);
}
