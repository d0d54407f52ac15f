/* A hash table with linear probing, at most half full, over strings that lie end to end. */
#include "collection/interner.h"

#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

gammafs_bytes interner_get(const struct interner *interner, uint64_t number)
{
    const uint64_t start = number == 0 ? 0 : interner->ends.values[number - 1];
    const size_t length = interner->ends.values[number] - start;
    return (gammafs_bytes){length == 0 ? (const uint8_t *)"" : interner->bytes.bytes + start,
                           length};
}

/* The slot that holds the string, or the empty one where it belongs. */
static uint32_t *find_slot(const struct interner *interner, const void *bytes, size_t length)
{
    /* The table's address seeds the hash, so that no archive can be made of names that collide. */
    size_t place = XXH3_64bits_withSeed(bytes, length, (uintptr_t)interner->slots);
    for (;; place++) {
        uint32_t *slot = &interner->slots[place & (interner->slot_count - 1)];
        if (*slot == 0)
            return slot;
        const gammafs_bytes held = interner_get(interner, *slot - 1);
        if (held.length == length && (length == 0 || memcmp(held.bytes, bytes, length) == 0))
            return slot;
    }
}

uint64_t interner_find(const struct interner *interner, const void *bytes, size_t length)
{
    if (interner->slot_count == 0)
        return INTERNER_ABSENT;
    return (uint64_t)*find_slot(interner, bytes, length) - 1;
}

static bool grow(struct interner *interner, gammafs_error *error)
{
    if (interner_count(interner) > INT32_MAX)
        return fail(error, GAMMAFS_ERROR_LIMIT, "too many distinct names or files");
    const size_t slot_count = maximum(64, 2 * interner->slot_count);
    uint32_t *slots = allocate_zeroed(slot_count, sizeof *slots, error);
    if (slots == NULL)
        return false;
    free(interner->slots);
    interner->slots = slots;
    interner->slot_count = slot_count;
    for (uint32_t number = 0; number < interner_count(interner); number++) {
        const gammafs_bytes held = interner_get(interner, number);
        *find_slot(interner, held.bytes, held.length) = number + 1;
    }
    return true;
}

bool interner_add(struct interner *interner, const void *bytes, size_t length, uint64_t *number,
                  gammafs_error *error)
{
    if (2 * interner_count(interner) >= interner->slot_count && !grow(interner, error))
        return false;
    uint32_t *slot = find_slot(interner, bytes, length);
    if (*slot == 0) {
        if (!numbers_push(&interner->ends, interner->bytes.length + length, error))
            return false;
        if (!buffer_append(&interner->bytes, bytes, length, error)) {
            interner->ends.count--;
            return false;
        }
        *slot = (uint32_t)interner_count(interner);
    }
    *number = *slot - 1;
    return true;
}

void interner_free(struct interner *interner)
{
    buffer_free(&interner->bytes);
    numbers_free(&interner->ends);
    free(interner->slots);
    *interner = (struct interner){0};
}
