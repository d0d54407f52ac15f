/* Maps strings of bytes to numbers. */
#ifndef GAMMAFS_SUPPORT_DICTIONARY_H
#define GAMMAFS_SUPPORT_DICTIONARY_H

#include "support/interner.h"

/* Starts zeroed. */
struct dictionary {
    struct interner keys;
    struct numbers values; /* by the numbers of `keys` */
};

/* A key that is known already keeps its first value. A failure changes nothing. */
static inline bool dictionary_add(struct dictionary *dictionary, const void *key, size_t length,
                                  uint64_t value, gammafs_error *error)
{
    const bool added = numbers_push(&dictionary->values, value, error) &&
                       interner_number(&dictionary->keys, key, length, error) != INTERNER_ABSENT;
    dictionary->values.count = interner_count(&dictionary->keys);
    return added;
}

/* The value of a key, or `absent` if the key is not known. */
static inline uint64_t dictionary_find(const struct dictionary *dictionary, const void *key,
                                       size_t length, uint64_t absent)
{
    const uint32_t number = interner_find(&dictionary->keys, key, length);
    return number < dictionary->values.count ? dictionary->values.values[number] : absent;
}

static inline void dictionary_free(struct dictionary *dictionary)
{
    interner_free(&dictionary->keys);
    numbers_free(&dictionary->values);
}

#endif
