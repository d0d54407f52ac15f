/*
 * Finds the item that holds a position, among items that are sorted by where they start: by binary
 * search, or through a directory that narrows that search to a few items.
 */
#ifndef GAMMAFS_TEXT_INDEX_TEXT_LOOKUP_H
#define GAMMAFS_TEXT_INDEX_TEXT_LOOKUP_H

#include "support/bits.h"
#include "support/memory.h"

/* One uint64_t member of each struct in an array, ascending. */
struct sorted_keys {
    const void *items;
    size_t count;
    size_t item_bytes;
    size_t key_offset;
};

#define SORTED_KEYS(items, count, member)                    \
    ((struct sorted_keys){(items), (count), sizeof *(items), \
                          offsetof(__typeof__(*(items)), member)})

static inline uint64_t sorted_key_at(struct sorted_keys keys, size_t index)
{
    return *(const uint64_t *)(const void *)((const char *)keys.items + index * keys.item_bytes +
                                             keys.key_offset);
}

/* The index of the last key that is at most `value`, or 0 where there is none. */
static inline size_t last_key_up_to(struct sorted_keys keys, uint64_t value)
{
    size_t low = 0;
    for (size_t count = keys.count; count > 1; count -= count / 2)
        low += sorted_key_at(keys, low + count / 2) <= value ? count / 2 : 0;
    return low;
}

/*
 * A directory has an entry for each multiple of 2^shift up to `length`, and one more. This shift
 * gives it about one entry for every four of `count` items.
 */
static inline uint32_t directory_shift_for(uint64_t length, uint64_t count)
{
    return bit_width(length / (count / 4 + 1));
}

/* Sets each entry to last_key_up_to() of its position, and gives the number of entries. */
static inline uint64_t directory_fill(struct sorted_keys keys, uint64_t length, uint32_t shift,
                                      uint64_t *entries)
{
    const uint64_t count = (length >> shift) + 2;
    size_t index = 0;
    for (uint64_t entry = 0; entry < count; entry++) {
        while (index + 1 < keys.count && sorted_key_at(keys, index + 1) <= entry << shift)
            index++;
        entries[entry] = index;
    }
    return count;
}

/* A directory in memory. The caller frees `entries`. */
struct start_directory {
    uint64_t *entries;
    uint32_t shift;
};

static inline bool start_directory_make(struct start_directory *directory, struct sorted_keys keys,
                                        uint64_t length, gammafs_error *error)
{
    directory->shift = directory_shift_for(length, 2 * keys.count);
    directory->entries = allocate((length >> directory->shift) + 2, sizeof(uint64_t), error);
    if (directory->entries != NULL)
        directory_fill(keys, length, directory->shift, directory->entries);
    return directory->entries != NULL;
}

/* last_key_up_to() for the keys that the directory was made of. */
static inline size_t start_directory_find(const struct start_directory *directory,
                                          struct sorted_keys keys, uint64_t position)
{
    const uint64_t *entry = &directory->entries[position >> directory->shift];
    keys.items = (const char *)keys.items + entry[0] * keys.item_bytes;
    keys.count = entry[1] - entry[0] + 1;
    return entry[0] + last_key_up_to(keys, position);
}

#endif
