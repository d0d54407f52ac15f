/* Lists snapshots, and sorts them by release: their respelled names are compared in path order. */
#include "catalog/snapshots.h"

#include "catalog/reader.h"
#include "catalog/release_name.h"

#include <stdlib.h>

struct keyed_snapshot {
    struct snapshot snapshot;
    size_t key_start; /* of its respelled name, among those of all snapshots */
    size_t key_length;
};

/* One pass over the listing and the anchors together, since there may be a million of each. */
static bool list_rows(const struct catalog *catalog, const struct place *directory,
                      struct snapshots *snapshots, gammafs_error *error)
{
    const uint64_t anchor_count = catalog_anchor_count(catalog);
    uint64_t next_anchor = catalog_anchors_before(catalog, directory->entry);
    gammafs_entry first = directory->entry + 1;
    for (uint64_t index = 0; index < directory->children; index++) {
        const uint64_t row = place_child_row(catalog, directory, index);
        const uint64_t end_row = place_child_row(catalog, directory, index + 1);
        struct snapshot *snapshot = &snapshots->items[snapshots->count++];
        *snapshot = (struct snapshot){.entries = {first, first + end_row - row},
                                      .row = row,
                                      .piece = PIECE_NONE,
                                      .is_selected = true};
        for (; next_anchor < anchor_count &&
               column_peek(&catalog->shared.anchor_rows, next_anchor) < end_row;
             next_anchor++) {
            const struct anchor anchor = catalog_anchor(catalog, next_anchor);
            snapshot->entries.end += anchor.end - anchor.entry - 1;
            snapshot->piece = anchor.row == row ? anchor.piece : snapshot->piece;
        }
        first = snapshot->entries.end;
        const uint64_t name =
            column_get(&catalog->items[ITEM_NAME], directory->first_child_item + index, error);
        if (!catalog_name_at(catalog, name, &snapshot->name, error))
            return false;
    }
    return true;
}

static bool add_entry(const struct catalog *catalog, gammafs_entry entry,
                      struct snapshots *snapshots, gammafs_error *error)
{
    struct place place;
    if (failed(error) || !place_find(catalog, entry, &place, error))
        return false;
    struct snapshot *snapshot = &snapshots->items[snapshots->count++];
    *snapshot = (struct snapshot){.entries = {entry, place.end},
                                  .row = place_own_row(&place),
                                  .piece = place.piece,
                                  .is_selected = true};
    return place_name(catalog, &place, &snapshot->name, error);
}

bool snapshots_list(const struct catalog *catalog, gammafs_entry under, struct snapshots *snapshots,
                    gammafs_error *error)
{
    struct place place;
    if (!place_find(catalog, under, &place, error))
        return false;
    snapshots->items = allocate(maximum(place.children, 1), sizeof *snapshots->items, error);
    if (snapshots->items == NULL)
        return false;
    if (!place.is_directory)
        return add_entry(catalog, under, snapshots, error);
    if (place.piece == PIECE_NONE)
        return list_rows(catalog, &place, snapshots, error);
    for (uint64_t index = 0; index < place.children; index++)
        if (!add_entry(catalog, place_child(catalog, &place, index, error), snapshots, error))
            return false;
    return true;
}

void snapshots_free(struct snapshots *snapshots)
{
    free(snapshots->items);
    *snapshots = (struct snapshots){0};
}

static int compare_entries(const void *first, const void *second)
{
    const gammafs_entry one = ((const struct snapshot *)first)->entries.first;
    const gammafs_entry other = ((const struct snapshot *)second)->entries.first;
    return (one > other) - (one < other);
}

static int compare_snapshots(const void *first, const void *second, void *context)
{
    const struct keyed_snapshot *one = first;
    const struct keyed_snapshot *other = second;
    const uint8_t *keys = context;
    const int order =
        catalog_compare_names((gammafs_bytes){keys + one->key_start, one->key_length},
                              (gammafs_bytes){keys + other->key_start, other->key_length});
    return order != 0 ? order : compare_entries(&one->snapshot, &other->snapshot);
}

/* The names of commits are never respelled, and there may be a million of them. */
static bool are_all_commits(const struct snapshots *snapshots)
{
    for (size_t index = 0; index < snapshots->count; index++)
        if (release_name_commit(snapshots->items[index].name) == NULL)
            return false;
    return true;
}

bool snapshots_sort_by_release(struct snapshots *snapshots, gammafs_error *error)
{
    if (are_all_commits(snapshots))
        return true;
    struct keyed_snapshot *keyed = allocate(snapshots->count, sizeof *keyed, error);
    if (keyed == NULL)
        return false;
    struct buffer keys = {0};
    bool in_order = true;
    for (size_t index = 0; index < snapshots->count; index++) {
        const size_t start = keys.length;
        if (!release_name_append_key(&keys, snapshots->items[index].name, error))
            break;
        keyed[index] = (struct keyed_snapshot){snapshots->items[index], start, keys.length - start};
        in_order = in_order && (index == 0 || compare_snapshots(&keyed[index - 1], &keyed[index],
                                                                keys.bytes) < 0);
    }
    if (!failed(error) && !in_order) {
        qsort_r(keyed, snapshots->count, sizeof *keyed, compare_snapshots, keys.bytes);
        for (size_t index = 0; index < snapshots->count; index++)
            snapshots->items[index] = keyed[index].snapshot;
    }
    buffer_free(&keys);
    free(keyed);
    return !failed(error);
}

void snapshots_sort_by_path(struct snapshots *snapshots)
{
    qsort(snapshots->items, snapshots->count, sizeof *snapshots->items, compare_entries);
}
