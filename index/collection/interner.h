/* Numbers distinct strings of bytes, in the order in which they first come. Starts zeroed. */
#ifndef GAMMAFS_COLLECTION_INTERNER_H
#define GAMMAFS_COLLECTION_INTERNER_H

#include "support/memory.h"

#define INTERNER_ABSENT UINT64_MAX

struct interner {
    struct buffer bytes; /* the strings, one after another */
    struct numbers ends;
    uint32_t *slots; /* a string's number + 1, or 0 */
    size_t slot_count;
};

static inline uint64_t interner_count(const struct interner *interner)
{
    return interner->ends.count;
}

/* The memory that it takes. */
static inline uint64_t interner_bytes(const struct interner *interner)
{
    return interner->bytes.length + interner->ends.count * sizeof *interner->ends.values +
           interner->slot_count * sizeof *interner->slots;
}

uint64_t interner_find(const struct interner *interner, const void *bytes, size_t length);
/* A new string gets interner_count() as its number. A failure changes nothing. */
bool interner_add(struct interner *interner, const void *bytes, size_t length, uint64_t *number,
                  gammafs_error *error);
/* Valid until the next string is added. */
gammafs_bytes interner_get(const struct interner *interner, uint64_t number);
void interner_free(struct interner *interner);

#endif
