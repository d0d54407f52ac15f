/*
 * Which rows of the gram map a string sets. Frames and patterns go through the same functions, and
 * a row depends on the bytes of its gram alone, so a frame sets every row of a pattern that it
 * holds.
 *
 * Every trigram sets a row: its own if it is in the vocabulary, or else a hashed one. That tells
 * little about a string of common trigrams, such as `device_set_state`, so the longer grams made of
 * those set hashed rows too: all that lie inside a word, and a sample of the others. So does a
 * sample of the grams of bases, whose trigrams are all in every frame.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_GRAMS_H
#define GAMMAFS_TEXT_INDEX_MAP_GRAMS_H

#include "format/text_index.h"
#include "kernels/kernels.h"
#include "support/bits.h"

enum {
    /* The most bytes that are hashed at once. The scratch arrays then fit the first-level cache. */
    GRAM_BLOCK_BYTES = 1024
};

/* The rows of each family follow those of the one before. */
struct gram_scheme {
    uint32_t first_rows[GRAM_FAMILIES + 1];
    uint32_t long_share; /* the share of long grams outside words that is sampled, in 256ths */
    uint32_t base_share;
    const struct kernels *kernels;
};

/* Makes a scheme from the numbers of SECTION_GRAMS_SHAPE, which are within their limits. */
struct gram_scheme gram_scheme_of(const uint64_t shape[GRAMS_FIELDS],
                                  const struct kernels *kernels);

static inline uint32_t gram_scheme_rows(const struct gram_scheme *scheme)
{
    return scheme->first_rows[GRAM_FAMILIES];
}

static inline enum gram_family gram_family_of(const struct gram_scheme *scheme, uint32_t row)
{
    enum gram_family family = 0;
    while (row >= scheme->first_rows[family + 1])
        family++;
    return family;
}

/* The row, with its flags, of the trigram that has this rank and this value in the vocabulary. */
uint32_t gram_own_row(const struct gram_scheme *scheme, uint64_t rank, uint64_t value);
/* The row, with its flags, of a trigram outside the vocabulary. */
uint32_t gram_hashed_row(const struct gram_scheme *scheme, uint32_t slot);

/*
 * `rows` holds the row of each trigram of `bytes`, with its flags. Appends the rows of the longer
 * grams, and gives the new count. `length` is from 3 to GRAM_BLOCK_BYTES, and `rows` has room for
 * three times as many. Rows may repeat.
 */
size_t grams_add_long(const struct gram_scheme *scheme, const uint8_t *bytes, size_t length,
                      uint32_t *rows);
/* Removes the repeats among a fragment's few rows, and gives the new count. */
size_t keep_distinct_rows(uint32_t *rows, size_t count);

#endif
