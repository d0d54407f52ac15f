/* Open addressing with linear probing, in a table that is at most three quarters full. */
#include "query/key_table.h"

#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    FIRST_SLOTS = 16
};

/* The slot that holds the key, or the empty one where it belongs. */
static uint64_t *find_slot(const struct key_table *table, const void *key, size_t length,
                           uint32_t hash)
{
    for (size_t index = hash;; index++) {
        uint64_t *slot = &table->slots[index & (table->slot_count - 1)];
        if (*slot == 0)
            return slot;
        if (*slot >> 32 != hash)
            continue;
        const gammafs_bytes other = key_table_get(table, (uint32_t)*slot - 1);
        if (other.length == length && (length == 0 || memcmp(other.bytes, key, length) == 0))
            return slot;
    }
}

static bool grow(struct key_table *table, gammafs_error *error)
{
    const size_t count = maximum(2 * table->slot_count, FIRST_SLOTS);
    if (count > UINT32_MAX)
        return fail_memory(error);
    uint64_t *slots = allocate_zeroed(count, sizeof *slots, error);
    if (slots == NULL)
        return false;
    for (size_t old = 0; old < table->slot_count; old++) {
        if (table->slots[old] == 0)
            continue;
        size_t index = table->slots[old] >> 32;
        while (slots[index & (count - 1)] != 0)
            index++;
        slots[index & (count - 1)] = table->slots[old];
    }
    free(table->slots);
    table->slots = slots;
    table->slot_count = count;
    return true;
}

uint32_t key_table_add(struct key_table *table, const void *key, size_t length,
                       gammafs_error *error)
{
    if (4 * table->ends.count >= 3 * table->slot_count && !grow(table, error))
        return KEY_NONE;
    const uint32_t hash = (uint32_t)XXH3_64bits(key, length);
    uint64_t *slot = find_slot(table, key, length, hash);
    if (*slot == 0 && append_bytes(&table->bytes, key, length, error) &&
        numbers_push(&table->ends, table->bytes.length, error))
        *slot = (uint64_t)hash << 32 | table->ends.count;
    return (uint32_t)*slot - 1;
}

uint32_t key_table_find(const struct key_table *table, const void *key, size_t length)
{
    if (table->slot_count == 0)
        return KEY_NONE;
    return (uint32_t)*find_slot(table, key, length, (uint32_t)XXH3_64bits(key, length)) - 1;
}

void key_table_free(struct key_table *table)
{
    buffer_free(&table->bytes);
    numbers_free(&table->ends);
    free(table->slots);
    *table = (struct key_table){0};
}
