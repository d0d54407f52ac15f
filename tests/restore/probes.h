/* A small image, and questions to it whose right answers come from the files that were packed. */
#ifndef GAMMAFS_TESTS_RESTORE_PROBES_H
#define GAMMAFS_TESTS_RESTORE_PROBES_H

#include "support/memory.h"

enum {
    SPECIMEN_FILES = 6,
    PROBE_COUNT = 2 * SPECIMEN_FILES + 9
};

struct specimen {
    struct buffer image;
    struct buffer files[SPECIMEN_FILES];
    struct buffer answers[PROBE_COUNT];
};

struct tally {
    uint64_t right;
    uint64_t refused;
};

/* Every seed gives the same names and sizes, with other bytes. */
void specimen_make(struct specimen *specimen, uint64_t seed, uint32_t parity_percent);
void specimen_free(struct specimen *specimen);

/* Fails the test unless the answer is right, or is an error after nothing but right output. */
void probe_check(const struct specimen *specimen, const gammafs_image *image, size_t probe,
                 struct tally *tally);

#endif
