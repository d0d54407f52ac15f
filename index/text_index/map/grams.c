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

static inline struct hashed_rows family_rows(const struct gram_scheme *scheme,
                                             enum gram_family family)
{
    const uint32_t *first = &scheme->first_rows[family];
    return (struct hashed_rows){first[0], first[1] - first[0]};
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
    return hashed_row(family_rows(scheme, family), slot * GRAM_SECOND_FACTOR) |
           (word ? GRAM_WORD : 0);
}

static size_t add_text_grams(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                             uint32_t *rows, size_t count)
{
    const size_t grams = length + 1 - LONG_GRAM_BYTES;
    scheme->kernels->hash_grams(bytes, length, LONG_GRAM_BYTES, rows + count);
    scheme->kernels->place_long_grams(rows, grams, family_rows(scheme, GRAMS_LONG),
                                      scheme->long_share, rows + count);
    return count + grams;
}

/* Writes each row and then counts it or not, since a branch would mispredict. */
static size_t add_base_grams(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                             uint32_t *rows, size_t count)
{
    const struct hashed_rows family = family_rows(scheme, GRAMS_BASES);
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
        rows[index] = hashed_row(family, rows[index]);
    return count;
}

size_t grams_add_long(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                      uint32_t *rows)
{
    size_t count = length - 2;
    if (length >= LONG_GRAM_BYTES && family_rows(scheme, GRAMS_LONG).count > 0)
        count = add_text_grams(scheme, bytes, length, rows, count);
    if (length >= BASE_GRAM_BYTES && family_rows(scheme, GRAMS_BASES).count > 0)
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
