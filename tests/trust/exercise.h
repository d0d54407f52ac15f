/* Does everything with an image that a reader can, and aborts where the library breaks a promise.
 */
#ifndef GAMMAFS_TESTS_TRUST_EXERCISE_H
#define GAMMAFS_TESTS_TRUST_EXERCISE_H

#include "gammafs.h"

enum {
    GENOME_SEARCHES = 6 /* for a gene, an amplicon, a motif, records, a screen and a circle */
};

struct verdict {
    gammafs_error first_refusal; /* from opening, walking, reading or searching */
    gammafs_error verification;  /* from opening or gammafs_verify() */
    bool is_compared; /* it is sound, and small enough for its hits to be checked by a scan */
    uint32_t genome_searches_with_hits;
};

/*
 * Any call may refuse a hostile image. But what a call returns is well formed, and an image that
 * passes gammafs_verify() is never called damaged, and gives the hits that a scan of its bytes
 * does.
 */
struct verdict exercise(int descriptor);

#endif
