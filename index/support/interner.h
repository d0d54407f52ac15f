/* Numbers distinct strings of bytes from 0, in the order in which they first come. */
#ifndef GAMMAFS_SUPPORT_INTERNER_H
#define GAMMAFS_SUPPORT_INTERNER_H

#include "support/memory.h"

#define INTERNER_ABSENT UINT32_MAX

/* Starts zeroed. */
struct interner {
    struct buffer bytes; /* the strings, one after another */
    struct numbers ends;
    uint64_t *slots; /* 0 if free; else a string's hash << 32 | its number + 1 */
    size_t slot_count;
    uint64_t seed;
};

/*
 * Gives the number of a string, and adds the string if it is new. A failure gives INTERNER_ABSENT,
 * and changes nothing.
 */
uint32_t interner_number(struct interner *interner, const void *bytes, size_t length,
                         gammafs_error *error);
uint32_t interner_find(const struct interner *interner, const void *bytes, size_t length);
void interner_free(struct interner *interner);

/* The same as interner_number, for a chain of steps that can fail. */
static inline bool interner_add(struct interner *interner, const void *bytes, size_t length,
                                uint64_t *number, gammafs_error *error)
{
    const uint32_t found = interner_number(interner, bytes, length, error);
    if (found == INTERNER_ABSENT)
        return false;
    *number = found;
    return true;
}

static inline uint64_t interner_count(const struct interner *interner)
{
    return interner->ends.count;
}

/*
 * Gives a string, valid until the next is added. If all strings are arrays of one type, it is
 * aligned for that type.
 */
static inline gammafs_bytes interner_get(const struct interner *interner, uint64_t number)
{
    const uint64_t start = number == 0 ? 0 : interner->ends.values[number - 1];
    const uint64_t length = interner->ends.values[number] - start;
    return length == 0 ? bytes_of("") : (gammafs_bytes){interner->bytes.bytes + start, length};
}

/* The memory that the interner takes, in bytes. */
static inline uint64_t interner_bytes(const struct interner *interner)
{
    return interner->bytes.length +
           (interner->ends.count + interner->slot_count) * sizeof(uint64_t);
}

#endif
