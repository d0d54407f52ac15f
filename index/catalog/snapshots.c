/*
 * Lists snapshots, and sorts them by release. Path order already puts "1.0~rc1" before "1.0", so
 * each name is respelled in that way, and the spellings are compared in path order.
 */
#include "catalog/snapshots.h"

#include "catalog/reader.h"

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

static bool has_digit_at(gammafs_bytes name, size_t index)
{
    return index < name.length && (uint8_t)(name.bytes[index] - '0') < 10;
}

static bool has_letter_at(gammafs_bytes name, size_t index)
{
    return index < name.length && (uint8_t)(fold_byte(name.bytes[index]) - 'a') < 26;
}

/* The word for a pre-release that stands whole at `index`, in either case, or NULL. */
static const char *pre_release_at(gammafs_bytes name, size_t index)
{
    static const char *const words[] = {"alpha", "beta", "pre", "rc"};
    if (has_letter_at(name, index - 1))
        return NULL;
    for (size_t number = 0; number < sizeof words / sizeof *words; number++) {
        const size_t length = strlen(words[number]);
        if (length <= name.length - index && !has_letter_at(name, index + length) &&
            common_prefix(name.bytes + index, (const uint8_t *)words[number], length, true) ==
                length)
            return words[number];
    }
    return NULL;
}

/* Turns "v3.0-RC1" into "3.0~rc1". A word marks a pre-release only after a number. */
static bool append_key(struct buffer *keys, gammafs_bytes name, gammafs_error *error)
{
    size_t copied = has_digit_at(name, 1) && name.bytes[0] == 'v';
    bool after_number = false;
    for (size_t index = copied; index < name.length; index++) {
        const char *word = after_number ? pre_release_at(name, index) : NULL;
        after_number |= has_digit_at(name, index);
        if (word == NULL)
            continue;
        const size_t end = index - (strchr("-._~", name.bytes[index - 1]) != NULL);
        if (!buffer_append(keys, name.bytes + copied, end - copied, error) ||
            !buffer_append(keys, "~", 1, error) || !buffer_append(keys, word, strlen(word), error))
            return false;
        copied = index + strlen(word);
    }
    return buffer_append(keys, name.bytes + copied, name.length - copied, error);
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

/* Whatever is respelled has a letter past 'f'. The names of commits have none. */
static bool may_be_respelled(const struct snapshots *snapshots)
{
    bool found = false;
    for (size_t index = 0; index < snapshots->count && !found; index++) {
        const gammafs_bytes name = snapshots->items[index].name;
        for (size_t offset = 0; offset < name.length; offset++)
            found |= (name.bytes[offset] | 0x20) > 'f';
    }
    return found;
}

bool snapshots_sort_by_release(struct snapshots *snapshots, gammafs_error *error)
{
    if (!may_be_respelled(snapshots))
        return true;
    struct keyed_snapshot *keyed = allocate(snapshots->count, sizeof *keyed, error);
    if (keyed == NULL)
        return false;
    struct buffer keys = {0};
    bool in_order = true;
    for (size_t index = 0; index < snapshots->count; index++) {
        const size_t start = keys.length;
        if (!append_key(&keys, snapshots->items[index].name, error))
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
