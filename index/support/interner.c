/* A hash table with linear probing, at most 3/4 full, over strings that lie end to end. */
#include "support/interner.h"

#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    FIRST_SLOTS = 16
};

static uint32_t hash_of(const struct interner *interner, const void *bytes, size_t length)
{
    return (uint32_t)XXH3_64bits_withSeed(bytes, length, interner->seed);
}

/* The slot that holds the string, or the empty one where it belongs. */
static uint64_t *find_slot(const struct interner *interner, const void *bytes, size_t length,
                           uint32_t hash)
{
    for (size_t index = hash;; index++) {
        uint64_t *slot = &interner->slots[index & (interner->slot_count - 1)];
        if (*slot == 0)
            return slot;
        if (*slot >> 32 != hash)
            continue;
        const gammafs_bytes held = interner_get(interner, (uint32_t)*slot - 1);
        if (held.length == length && (length == 0 || memcmp(held.bytes, bytes, length) == 0))
            return slot;
    }
}

static bool grow(struct interner *interner, gammafs_error *error)
{
    const size_t count = maximum(2 * interner->slot_count, FIRST_SLOTS);
    if (count > UINT32_MAX)
        return fail(error, GAMMAFS_ERROR_LIMIT, "too many distinct names, files or lines");
    /* Fresh pages that are read before they are written would each fault twice. */
    uint64_t *slots = allocate(count, sizeof *slots, error);
    if (slots == NULL)
        return false;
    memset(slots, 0, count * sizeof *slots);
    /* An address seeds the hash, so that no input can be made of strings that collide. */
    if (interner->slot_count == 0)
        interner->seed = (uintptr_t)slots;
    for (size_t old = 0; old < interner->slot_count; old++) {
        if (interner->slots[old] == 0)
            continue;
        size_t index = interner->slots[old] >> 32;
        while (slots[index & (count - 1)] != 0)
            index++;
        slots[index & (count - 1)] = interner->slots[old];
    }
    free(interner->slots);
    interner->slots = slots;
    interner->slot_count = count;
    return true;
}

uint32_t interner_number(struct interner *interner, const void *bytes, size_t length,
                         gammafs_error *error)
{
    if (4 * interner_count(interner) >= 3 * interner->slot_count && !grow(interner, error))
        return INTERNER_ABSENT;
    const uint32_t hash = hash_of(interner, bytes, length);
    uint64_t *slot = find_slot(interner, bytes, length, hash);
    if (*slot == 0) {
        if (!numbers_push(&interner->ends, interner->bytes.length + length, error))
            return INTERNER_ABSENT;
        if (!append_bytes(&interner->bytes, bytes, length, error)) {
            interner->ends.count--;
            return INTERNER_ABSENT;
        }
        *slot = (uint64_t)hash << 32 | interner_count(interner);
    }
    return (uint32_t)*slot - 1;
}

uint32_t interner_find(const struct interner *interner, const void *bytes, size_t length)
{
    if (interner->slot_count == 0)
        return INTERNER_ABSENT;
    return (uint32_t)*find_slot(interner, bytes, length, hash_of(interner, bytes, length)) - 1;
}

void interner_free(struct interner *interner)
{
    buffer_free(&interner->bytes);
    numbers_free(&interner->ends);
    free(interner->slots);
    *interner = (struct interner){0};
}
