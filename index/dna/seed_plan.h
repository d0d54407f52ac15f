/*
 * Chooses the exact seeds of a primer. A match with at most K mismatches has none in one of any
 * K + 1 pieces, so a seed in each piece of each strand loses no hit.
 */
#ifndef GAMMAFS_DNA_SEED_PLAN_H
#define GAMMAFS_DNA_SEED_PLAN_H

#include "dna/primer.h"

enum {
    MAX_SEEDS = STRAND_COUNT * (GAMMAFS_MAX_MISMATCHES + 1),
    /* N matches A, C, G, T, U and N. */
    MAX_SPELLINGS = 6
};

/* The letters that match a code, among those that the image's sequences hold. */
struct spellings {
    uint8_t count;
    uint8_t letters[MAX_SPELLINGS];
};

struct seed {
    const uint8_t *codes; /* of its whole strand */
    size_t offset;
    size_t length;
};

struct seed_plan {
    struct spellings spellings[CODE_COUNT];
    struct seed seeds[MAX_SEEDS];
    uint32_t seed_count; /* 0 where the primer is too short to have any */
    bool beats_scan;     /* by estimate, against locate_matching() */
};

bool seed_plan_make(struct sequences sequences, const struct primer *primer, struct seed_plan *plan,
                    gammafs_error *error);
/* primer_locate() through the seeds of a plan that has some. */
enum flow seed_plan_locate(struct sequences sequences, const struct primer *primer,
                           const struct seed_plan *plan, const struct locate_request *request,
                           gammafs_error *error);

#endif
