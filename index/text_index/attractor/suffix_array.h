/* Suffix arrays from libdivsufsort, in 32-bit entries where the text allows. */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_SUFFIX_ARRAY_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_SUFFIX_ARRAY_H

#include "text_index/attractor/attractor.h"

enum {
    SUFFIX_SORT_BUCKET_BYTES = (256 + 256 * 256) * 8
};

struct position_array {
    void *values;
    size_t width; /* 4 or 8 */
};

/* The bytes of an entry. libdivsufsort's entries are signed, so 32 bits serve only below 2 GiB. */
static inline size_t position_width(uint64_t text_length)
{
    return text_length < INT32_MAX ? sizeof(uint32_t) : sizeof(uint64_t);
}

static inline uint64_t position_get(struct position_array array, uint64_t index)
{
    return array.width == sizeof(uint32_t) ? ((const uint32_t *)array.values)[index]
                                           : ((const uint64_t *)array.values)[index];
}

static inline void position_put(struct position_array array, uint64_t index, uint64_t value)
{
    if (array.width == sizeof(uint32_t))
        ((uint32_t *)array.values)[index] = (uint32_t)value;
    else
        ((uint64_t *)array.values)[index] = value;
}

/* Allocates and fills `suffixes->values`, at its `width`. Free the values after a failure too. */
bool suffix_array_build(const struct attractor_request *request, struct position_array *suffixes,
                        gammafs_error *error);

#endif
