/*
 * Lists snapshots, and sorts them by release. Path order already puts "1.0~rc1" before "1.0", so
 * each name is respelled in that way, and the spellings are compared in path order.
 */
#include "catalog/snapshots.h"

#include "support/bits.h"

#include <stdlib.h>

struct keyed_snapshot {
    struct entry_range range;
    size_t key_start; /* of its respelled name, among those of all snapshots */
    size_t key_length;
};

bool snapshots_list(const struct catalog *catalog, struct entry_range entries,
                    struct snapshots *snapshots, gammafs_error *error)
{
    for (gammafs_entry first = entries.first; first < entries.end;) {
        const gammafs_entry end = catalog_subtree_end(catalog, first, error);
        if (failed(error) || !reserve(&snapshots->ranges, &snapshots->capacity,
                                      snapshots->count + 1, sizeof *snapshots->ranges, error))
            return false;
        snapshots->ranges[snapshots->count++] = (struct entry_range){first, end};
        first = end;
    }
    return true;
}

void snapshots_free(struct snapshots *snapshots)
{
    free(snapshots->ranges);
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

static int compare_snapshots(const void *first, const void *second, void *context)
{
    const struct keyed_snapshot *one = first;
    const struct keyed_snapshot *other = second;
    const uint8_t *keys = context;
    const int order =
        catalog_compare_names((gammafs_bytes){keys + one->key_start, one->key_length},
                              (gammafs_bytes){keys + other->key_start, other->key_length});
    if (order != 0)
        return order;
    return (one->range.first > other->range.first) - (one->range.first < other->range.first);
}

bool snapshots_sort_by_release(const struct catalog *catalog, struct snapshots *snapshots,
                               gammafs_error *error)
{
    struct keyed_snapshot *keyed = allocate(snapshots->count, sizeof *keyed, error);
    if (keyed == NULL)
        return false;
    struct buffer keys = {0};
    bool in_order = true;
    for (size_t index = 0; index < snapshots->count; index++) {
        const struct entry_range range = snapshots->ranges[index];
        const size_t start = keys.length;
        gammafs_bytes name;
        if (!catalog_name(catalog, range.first, &name, error) || !append_key(&keys, name, error))
            break;
        keyed[index] = (struct keyed_snapshot){range, start, keys.length - start};
        in_order = in_order && (index == 0 || compare_snapshots(&keyed[index - 1], &keyed[index],
                                                                keys.bytes) < 0);
    }
    if (!failed(error) && !in_order) {
        qsort_r(keyed, snapshots->count, sizeof *keyed, compare_snapshots, keys.bytes);
        for (size_t index = 0; index < snapshots->count; index++)
            snapshots->ranges[index] = keyed[index].range;
    }
    buffer_free(&keys);
    free(keyed);
    return !failed(error);
}
