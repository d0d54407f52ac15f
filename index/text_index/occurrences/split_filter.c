/* Hashes the grams across boundaries into a Bloom filter, and tests splits against it. */
#include "text_index/occurrences/split_filter.h"

#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    MOST_GRAMS = 4,
    /* With three bits set in one word, about one gram in ten passes by chance. */
    BITS_PER_GRAM = 5,
    /* A test reads one word, so chunks are as small as a page. */
    CHUNK_SHIFT = 12
};

static const struct gram_places {
    const char *section;
    size_t length;
    uint32_t count;
    size_t bytes_before[MOST_GRAMS]; /* the split */
} places[SPLIT_GRAM_KINDS] = {
    [SPLIT_GRAMS_OF_TEXT] = {SECTION_SPLITS, SPLIT_REACH + 1, 3, {6, 1, SPLIT_REACH}},
    [SPLIT_GRAMS_OF_WORDS] = {SECTION_WORD_SPLITS, 7, 4, {1, 3, 4, 6}}};

/* False when the gram does not fit in the text, or is not of its kind. */
static inline bool hash_gram(enum split_grams kind, gammafs_bytes text, size_t split, uint32_t gram,
                             uint64_t *hash)
{
    const size_t before = places[kind].bytes_before[gram];
    if (split < before || split - before + places[kind].length > text.length)
        return false;
    const uint8_t *start = text.bytes + split - before;
    if (kind == SPLIT_GRAMS_OF_TEXT) {
        const uint64_t head = load_64(start) | UINT64_C(0x2020202020202020);
        const uint64_t tail = load_32(start + 8) | UINT32_C(0x20202020);
        *hash = mix(mix(head) + (tail << 2 | gram));
        return true;
    }
    uint64_t value = gram;
    for (size_t index = 0; index < places[kind].length; index++) {
        if (!is_ascii_word_byte(start[index]))
            return false;
        value = value << 8 | fold_byte(start[index]);
    }
    *hash = mix(mix(value));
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

bool split_filter_collect(enum split_grams kind, gammafs_bytes text, size_t split,
                          struct numbers *grams, gammafs_error *error)
{
    uint64_t hash = 0;
    for (uint32_t gram = 0; gram < places[kind].count; gram++)
        if (hash_gram(kind, text, split, gram, &hash) && !numbers_push(grams, hash, error))
            return false;
    return true;
}

bool split_filter_write(enum split_grams kind, struct numbers *grams, uint64_t most_bytes,
                        const struct table_sink *sink, gammafs_error *error)
{
    if (!numbers_sort(grams->values, grams->count, error))
        return false;
    uint64_t distinct = 0;
    for (size_t index = 0; index < grams->count; index++)
        distinct += index == 0 || grams->values[index] != grams->values[index - 1];
    const uint64_t length = 8 * (distinct * BITS_PER_GRAM / 64 + 1);
    if (length > most_bytes)
        return true;
    uint8_t *bytes = allocate_zeroed(length, 1, error);
    if (bytes == NULL)
        return false;
    for (size_t index = 0; index < grams->count; index++) {
        uint8_t *word = bytes + word_offset(grams->values[index], length);
        store_64(word, load_64(word) | word_bits(grams->values[index]));
    }
    const bool written = sink_bytes(sink, places[kind].section, bytes, length, CHUNK_SHIFT, error);
    free(bytes);
    return written;
}

bool split_filter_open(struct split_filter *filter, struct section_group sections,
                       gammafs_error *error)
{
    for (enum split_grams kind = 0; kind < SPLIT_GRAM_KINDS; kind++) {
        if (kind == SPLIT_GRAMS_OF_WORDS && !group_has_section(sections, places[kind].section))
            continue;
        if (!group_bytes(sections, places[kind].section, &filter->bits[kind], error))
            return false;
        if (filter->bits[kind].count < 8)
            return fail_damaged(error, sections.container, "its filter of splits is empty");
    }
    return true;
}

static bool has_grams(const struct split_filter *filter, enum split_grams kind,
                      gammafs_bytes pattern, size_t split, gammafs_error *error)
{
    const struct column *bits = &filter->bits[kind];
    uint64_t hash = 0;
    for (uint32_t gram = 0; bits->count > 0 && gram < places[kind].count; gram++) {
        if (!hash_gram(kind, pattern, split, gram, &hash))
            continue;
        /* A chunk holds whole words. */
        const uint64_t offset = word_offset(hash, bits->count);
        if (!column_ready(bits, offset, error) ||
            (~load_64(bits->bytes + offset) & word_bits(hash)) != 0)
            return false;
    }
    return true;
}

bool split_filter_allows(const struct split_filter *filter, gammafs_bytes pattern, size_t split,
                         gammafs_error *error)
{
    return has_grams(filter, SPLIT_GRAMS_OF_TEXT, pattern, split, error) &&
           has_grams(filter, SPLIT_GRAMS_OF_WORDS, pattern, split, error);
}
