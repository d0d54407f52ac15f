/* Hashes trigrams and longer grams to rows, as docs/format.md describes. */
#include "text_index/map/grams.h"

#include "text_index/frames/codec/codec.h"

struct gram_scheme gram_scheme_of(const uint64_t shape[GRAMS_FIELDS], const struct kernels *kernels)
{
    struct gram_scheme scheme = {.long_share = (uint32_t)shape[GRAMS_LONG_SHARE],
                                 .base_share = (uint32_t)shape[GRAMS_BASE_SHARE],
                                 .kernels = kernels};
    for (size_t family = 0; family < GRAM_FAMILIES; family++)
        scheme.first_rows[family + 1] =
            scheme.first_rows[family] + (uint32_t)shape[GRAMS_ROWS + family];
    return scheme;
}

static inline uint32_t family_rows(const struct gram_scheme *scheme, enum gram_family family)
{
    return scheme->first_rows[family + 1] - scheme->first_rows[family];
}

static inline uint32_t hashed_row(uint32_t first, uint32_t count, uint32_t hash)
{
    return first + (uint32_t)((uint64_t)((hash ^ hash >> 16) * GRAM_FIRST_FACTOR) * count >> 32);
}

uint32_t gram_own_row(const struct gram_scheme *scheme, uint64_t rank, uint64_t value)
{
    return (scheme->first_rows[GRAMS_OWN] + (uint32_t)rank) | (value % 2 == 1 ? GRAM_COMMON : 0) |
           (value / 2 < TRIGRAM_WORD_SLOTS ? GRAM_WORD : 0);
}

uint32_t gram_hashed_row(const struct gram_scheme *scheme, uint32_t slot)
{
    const bool word = slot < TRIGRAM_WORD_SLOTS;
    const enum gram_family family = word ? GRAMS_WORD : GRAMS_OTHER;
    return hashed_row(scheme->first_rows[family] | (word ? GRAM_WORD : 0),
                      family_rows(scheme, family), slot * GRAM_SECOND_FACTOR);
}

/* The two loops below write each row and then count it or not, since a branch would mispredict. */
static size_t add_text_grams(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                             uint32_t *rows, size_t count)
{
    const uint32_t first = scheme->first_rows[GRAMS_LONG];
    const uint32_t row_count = family_rows(scheme, GRAMS_LONG);
    const uint32_t share = scheme->long_share;
    const size_t last_trigram = LONG_GRAM_BYTES - 3;
    uint32_t hashes[GRAM_BLOCK_BYTES];
    uint8_t is_taken[GRAM_BLOCK_BYTES];
    scheme->kernels->hash_grams(bytes, length, LONG_GRAM_BYTES, hashes);
    for (size_t gram = 0; gram + LONG_GRAM_BYTES <= length; gram++) {
        uint32_t all = rows[gram];
        for (size_t trigram = 1; trigram <= last_trigram; trigram++)
            all &= rows[gram + trigram];
        const uint32_t limit = (all & GRAM_WORD) != 0 ? GRAM_SHARE_WHOLE : share;
        is_taken[gram] = ((all & GRAM_COMMON) != 0) & (hashes[gram] >> 24 < limit);
    }
    const size_t start = count;
    for (size_t gram = 0; gram + LONG_GRAM_BYTES <= length; gram++) {
        rows[count] = hashes[gram];
        count += is_taken[gram];
    }
    for (size_t index = start; index < count; index++)
        rows[index] = hashed_row(first, row_count, rows[index]);
    return count;
}

static size_t add_base_grams(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                             uint32_t *rows, size_t count)
{
    const uint32_t first = scheme->first_rows[GRAMS_BASES];
    const uint32_t row_count = family_rows(scheme, GRAMS_BASES);
    const uint32_t share = scheme->base_share;
    uint32_t hashes[GRAM_BLOCK_BYTES];
    scheme->kernels->hash_grams(bytes, length, BASE_GRAM_BYTES, hashes);
    const size_t start = count;
    size_t run = 0;
    for (size_t end = 1; end <= length; end++) {
        run = is_base(bytes[end - 1] & 0xDF) ? run + 1 : 0;
        if (run < BASE_GRAM_BYTES)
            continue;
        rows[count] = hashes[end - BASE_GRAM_BYTES];
        count += hashes[end - BASE_GRAM_BYTES] >> 24 < share;
    }
    for (size_t index = start; index < count; index++)
        rows[index] = hashed_row(first, row_count, rows[index]);
    return count;
}

size_t grams_add_long(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                      uint32_t *rows)
{
    size_t count = length - 2;
    if (length >= LONG_GRAM_BYTES && family_rows(scheme, GRAMS_LONG) > 0)
        count = add_text_grams(scheme, bytes, length, rows, count);
    if (length >= BASE_GRAM_BYTES && family_rows(scheme, GRAMS_BASES) > 0)
        count = add_base_grams(scheme, bytes, length, rows, count);
    return count;
}

size_t keep_distinct_rows(uint32_t *rows, size_t count)
{
    size_t kept = 0;
    for (size_t index = 0; index < count; index++) {
        size_t known = 0;
        while (known < kept && rows[known] != rows[index])
            known++;
        if (known == kept)
            rows[kept++] = rows[index];
    }
    return kept;
}
