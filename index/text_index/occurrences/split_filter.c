/* Hashes the grams across boundaries into a Bloom filter, and tests splits against it. */
#include "text_index/occurrences/split_filter.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    GRAM_BYTES = SPLIT_REACH + 1,
    GRAMS = 3,
    /* With three bits set in one word, about one gram in ten passes by chance. */
    BITS_PER_GRAM = 5,
    /* A test reads one word, so chunks are as small as a page. */
    CHUNK_SHIFT = 12
};

/* False when the gram does not fit. Gram 0 has 6 bytes before the split, the others 1 and 11. */
static inline bool hash_gram(const uint8_t *bytes, size_t length, size_t split, uint32_t gram,
                             uint64_t *hash)
{
    static const size_t bytes_before[GRAMS] = {GRAM_BYTES / 2, 1, SPLIT_REACH};
    if (split < bytes_before[gram] || split - bytes_before[gram] + GRAM_BYTES > length)
        return false;
    const uint8_t *start = bytes + split - bytes_before[gram];
    const uint64_t head = load_64(start) | UINT64_C(0x2020202020202020);
    const uint64_t tail = load_32(start + 8) | UINT32_C(0x20202020);
    *hash = mix(mix(head) + (tail << 2 | gram));
    return true;
}

static inline uint64_t word_offset(uint64_t hash, uint64_t bytes)
{
    return (hash >> 18) % (bytes / 8) * 8;
}

static inline uint64_t word_bits(uint64_t hash)
{
    return power_of_two(hash & 63) | power_of_two(hash >> 6 & 63) | power_of_two(hash >> 12 & 63);
}

bool split_filter_collect(const uint8_t *bytes, size_t length, size_t split, struct numbers *grams,
                          gammafs_error *error)
{
    uint64_t hash = 0;
    for (uint32_t gram = 0; gram < GRAMS; gram++)
        if (hash_gram(bytes, length, split, gram, &hash) && !numbers_push(grams, hash, error))
            return false;
    return true;
}

bool split_filter_write(struct numbers *grams, const struct table_sink *sink, gammafs_error *error)
{
    if (!numbers_sort(grams->values, grams->count, error))
        return false;
    uint64_t distinct = 0;
    for (size_t index = 0; index < grams->count; index++)
        distinct += index == 0 || grams->values[index] != grams->values[index - 1];
    const uint64_t length = 8 * (distinct * BITS_PER_GRAM / 64 + 1);
    uint8_t *bytes = allocate_zeroed(length, 1, error);
    if (bytes == NULL)
        return false;
    for (size_t index = 0; index < grams->count; index++) {
        uint8_t *word = bytes + word_offset(grams->values[index], length);
        store_64(word, load_64(word) | word_bits(grams->values[index]));
    }
    const bool written = sink_bytes(sink, SECTION_SPLITS, bytes, length, CHUNK_SHIFT, error);
    free(bytes);
    return written;
}

bool split_filter_open(struct column *filter, struct section_group sections, gammafs_error *error)
{
    return group_bytes(sections, SECTION_SPLITS, filter, error) &&
           (filter->count >= 8 ||
            fail_damaged(error, sections.container, "its filter of splits is empty"));
}

bool split_filter_allows(const struct column *filter, const uint8_t *pattern, size_t length,
                         size_t split, gammafs_error *error)
{
    uint64_t hash = 0;
    for (uint32_t gram = 0; gram < GRAMS; gram++) {
        if (!hash_gram(pattern, length, split, gram, &hash))
            continue;
        /* A chunk holds whole words. */
        const uint64_t offset = word_offset(hash, filter->count);
        if (!column_ready(filter, offset, error) ||
            (~load_64(filter->bytes + offset) & word_bits(hash)) != 0)
            return false;
    }
    return true;
}
