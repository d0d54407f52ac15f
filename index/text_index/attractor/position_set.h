/* A set of text positions that is filled in any order: one bit for each. */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_POSITION_SET_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_POSITION_SET_H

#include "support/bits.h"
#include "text_index/attractor/attractor.h"

struct position_set {
    uint64_t *words;
    uint64_t word_count;
};

uint64_t position_set_bytes(uint64_t text_length);
bool position_set_new(struct position_set *set, uint64_t text_length, gammafs_error *error);
void position_set_free(struct position_set *set);

static inline void position_set_add(struct position_set *set, uint64_t position)
{
    set->words[position / 64] |= power_of_two(position % 64);
}

static inline bool position_set_has(const struct position_set *set, uint64_t position)
{
    return (set->words[position / 64] >> (position % 64)) & 1;
}

/* Adds the positions of an attractor to `set`, and frees all else that it allocates. */
typedef bool (*position_finder)(const struct attractor_request *request, struct position_set *set,
                                gammafs_error *error);

/* Runs `find`, and turns its set into intervals. `name` is the producer's, for a message. */
bool position_set_produce(const char *name, position_finder find,
                          const struct attractor_request *request, struct attractor *attractor,
                          gammafs_error *error);

#endif
