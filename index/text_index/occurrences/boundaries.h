/*
 * Primary occurrences across a boundary between two spans (section 3.1). X holds the text after
 * each boundary and Y the span before it, backwards. Both are sorted in lower case, by their first
 * KEY_BYTES bytes, padded with zeros; so what they find is a candidate, which bytes then confirm.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_BOUNDARIES_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_BOUNDARIES_H

#include "text_index/occurrences/grid.h"
#include "text_index/occurrences/split_filter.h"
#include "text_index/occurrences/zfast_trie.h"
#include "text_index/text/text.h"
#include "text_index/tree/gamma_tree.h"

enum side {
    SIDE_X,
    SIDE_Y,
    SIDES
};

struct boundaries {
    const struct gamma_tree *tree;
    struct column points; /* T: for each rank in Y, the span after that boundary */
    struct grid grid;
    struct zfast_trie tries[SIDES];
    struct column heads[SIDES]; /* the key_head() of each string in a trie; empty in format 1 */
    struct split_filter filter;
};

static inline struct trie_names side_trie_names(enum side side)
{
    return side == SIDE_X ? (struct trie_names){SECTION_X_SLOTS, SECTION_X_NODES}
                          : (struct trie_names){SECTION_Y_SLOTS, SECTION_Y_NODES};
}

static inline const char *side_heads_name(enum side side)
{
    return side == SIDE_X ? SECTION_X_HEADS : SECTION_Y_HEADS;
}

/* The first KEY_HEAD_BYTES of a key, as a number that sorts as they do. */
static inline uint64_t key_head(const uint8_t *key)
{
    return __builtin_bswap64(load_64(key));
}

/* Makes a key of `length` bytes from the `available` bytes that lie next to a boundary. */
static inline void key_fill(enum side side, const uint8_t *boundary, size_t available, uint8_t *key,
                            size_t length)
{
    const size_t used = minimum(available, length);
    size_t index = 0;
    for (; index + 8 <= used; index += 8)
        store_64(key + index,
                 fold_word(side == SIDE_X ? load_64(boundary + index)
                                          : __builtin_bswap64(load_64(boundary - index - 8))));
    for (; index < used; index++)
        key[index] = fold_byte(side == SIDE_X ? boundary[index] : *(boundary - index - 1));
    memset(key + used, 0, length - used);
}

/* `segment_bytes` is what the segment has stored so far. */
bool boundaries_write(const struct text *text, const struct spans *spans, uint32_t fingerprint_bits,
                      uint64_t segment_bytes, const struct job *job, struct writer *writer,
                      gammafs_error *error);
bool boundaries_open(struct boundaries *boundaries, const struct gamma_tree *tree,
                     gammafs_error *error);
bool boundaries_verify(const struct boundaries *boundaries, const struct job *job,
                       gammafs_error *error);

typedef enum flow (*candidate_sink)(void *context, uint64_t position, gammafs_error *error);

/*
 * Proposes, once each, every position of the whole text where the pattern starts in this segment,
 * leaves its span after a number of bytes that lies in `splits`, and ends in the segment. `splits`
 * lies between 1 and the pattern's length.
 */
enum flow boundaries_find(const struct boundaries *boundaries, gammafs_bytes pattern,
                          struct interval splits, const struct job *job, candidate_sink propose,
                          void *context, gammafs_error *error);

#endif
