/* A seeded generator, so that a failing property test fails again. */
#ifndef GAMMAFS_TESTS_RANDOM_H
#define GAMMAFS_TESTS_RANDOM_H

#include "support/bits.h"

#include <stdlib.h>

struct random {
    uint64_t state;
};

static inline uint64_t random_next(struct random *random)
{
    random->state += UINT64_C(0x9E3779B97F4A7C15);
    return mix(random->state);
}

/* From 0 up to, not including, `bound`. */
static inline uint64_t random_below(struct random *random, uint64_t bound)
{
    return bound == 0 ? 0 : random_next(random) % bound;
}

/* CI runs all rounds of a long property test plain, and then sets this for the sanitizers. */
static inline size_t random_rounds(size_t rounds)
{
    return getenv("TEST_FIFTH_OF_ROUNDS") == NULL ? rounds : divide_up(rounds, 5);
}

#endif
