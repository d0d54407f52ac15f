/* Numbers distinct strings of bytes from 0, in the order in which they first come. */
#ifndef GAMMAFS_QUERY_KEY_TABLE_H
#define GAMMAFS_QUERY_KEY_TABLE_H

#include "support/append.h"

#define KEY_NONE UINT32_MAX

/* Starts zeroed. */
struct key_table {
    struct buffer bytes;
    struct numbers ends; /* of each key among the bytes */
    uint64_t *slots;     /* 0, or 32 bits of a key's hash above one more than its number */
    size_t slot_count;
};

/* KEY_NONE on failure. A new key gets the count of those before it. */
uint32_t key_table_add(struct key_table *table, const void *key, size_t length,
                       gammafs_error *error);
/* KEY_NONE for a key that was never added. */
uint32_t key_table_find(const struct key_table *table, const void *key, size_t length);
void key_table_free(struct key_table *table);

static inline size_t key_table_count(const struct key_table *table)
{
    return table->ends.count;
}

/* Valid until the next key is added. If all keys are arrays of one type, it is aligned for that. */
static inline gammafs_bytes key_table_get(const struct key_table *table, uint32_t number)
{
    const uint64_t start = number == 0 ? 0 : table->ends.values[number - 1];
    const uint64_t length = table->ends.values[number] - start;
    return length == 0 ? bytes_of("") : (gammafs_bytes){table->bytes.bytes + start, length};
}

static inline uint64_t key_table_memory(const struct key_table *table)
{
    return table->bytes.length + (table->ends.count + table->slot_count) * sizeof(uint64_t);
}

#endif
