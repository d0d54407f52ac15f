/* A set of literal frames, as one bit for each frame of the index. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_FRAME_SET_H
#define GAMMAFS_TEXT_INDEX_FRAMES_FRAME_SET_H

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

struct frame_set {
    uint64_t *words; /* the bits from `frames` on are 0 */
    uint64_t frames; /* how many frames the index has */
};

static inline size_t frame_set_words(const struct frame_set *set)
{
    return divide_up(set->frames, 64);
}

/* The set starts empty. */
static inline bool frame_set_start(struct frame_set *set, uint64_t frames, gammafs_error *error)
{
    set->frames = frames;
    set->words = allocate_zeroed(frame_set_words(set), sizeof *set->words, error);
    return set->words != NULL;
}

static inline void frame_set_free(struct frame_set *set)
{
    free(set->words);
    *set = (struct frame_set){0};
}

static inline void frame_set_add(struct frame_set *set, uint64_t frame)
{
    set->words[frame / 64] |= power_of_two(frame % 64);
}

static inline bool frame_set_has(const struct frame_set *set, uint64_t frame)
{
    return (set->words[frame / 64] >> frame % 64 & 1) != 0;
}

static inline void frame_set_fill(struct frame_set *set)
{
    memset(set->words, 0xFF, set->frames / 64 * sizeof *set->words);
    if (set->frames % 64 != 0)
        set->words[set->frames / 64] = power_of_two(set->frames % 64) - 1;
}

static inline void frame_set_unite(struct frame_set *set, const struct frame_set *other)
{
    for (size_t word = 0; word < frame_set_words(set); word++)
        set->words[word] |= other->words[word];
}

static inline void frame_set_intersect(struct frame_set *set, const struct frame_set *other)
{
    for (size_t word = 0; word < frame_set_words(set); word++)
        set->words[word] &= other->words[word];
}

static inline uint64_t frame_set_count(const struct frame_set *set)
{
    uint64_t count = 0;
    for (size_t word = 0; word < frame_set_words(set); word++)
        count += set->words[word] == 0 ? 0 : (uint64_t)__builtin_popcountll(set->words[word]);
    return count;
}

/* Appends the members, ascending. */
static inline bool frame_set_list(const struct frame_set *set, struct numbers *frames,
                                  gammafs_error *error)
{
    for (size_t word = 0; word < frame_set_words(set); word++)
        for (uint64_t bits = set->words[word]; bits != 0; bits &= bits - 1)
            if (!numbers_push(frames, 64 * word + (uint64_t)__builtin_ctzll(bits), error))
                return false;
    return true;
}

#endif
