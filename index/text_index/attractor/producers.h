/* The producers of attractors: Theorem 1's reduction for each kind of compressor. */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_PRODUCERS_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_PRODUCERS_H

#include "text_index/attractor/attractor.h"

extern const struct attractor_producer lz77_producer;
extern const struct attractor_producer stream_producer;
extern const struct attractor_producer bwt_producer;
extern const struct attractor_producer grammar_producer;
extern const struct attractor_producer positions_producer;
extern const struct attractor_producer macro_producer;
extern const struct attractor_producer collage_producer;

/* Fails, naming both amounts, when the producer `name` needs more than `memory` bytes. */
bool attractor_fits(const char *name, uint64_t needed, uint64_t memory, gammafs_error *error);

/* For each step of a long loop. Now and then it reports progress and polls for cancellation. */
static inline bool step_continues(const struct job *job, const char *stage, uint64_t done,
                                  uint64_t total, gammafs_error *error)
{
    if (done % (UINT64_C(1) << 20) != 0)
        return true;
    job_progress(job, stage, done, total);
    return job_continues(job, error);
}

/* A set of text positions, with one bit for each. */
struct position_set {
    uint64_t *words; /* released with free() */
    uint64_t word_count;
};

static inline uint64_t position_set_bytes(uint64_t text_length)
{
    return divide_up(text_length, 64) * sizeof(uint64_t);
}

bool position_set_new(struct position_set *set, uint64_t text_length, gammafs_error *error);

static inline void position_set_add(struct position_set *set, uint64_t position)
{
    set->words[position / 64] |= power_of_two(position % 64);
}

static inline bool position_set_has(const struct position_set *set, uint64_t position)
{
    return (set->words[position / 64] >> (position % 64)) & 1;
}

#endif
