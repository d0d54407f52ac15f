/* All that a small image says of its entries and of some patterns, to compare two images by. */
#ifndef GAMMAFS_TESTS_TRUST_ANSWERS_H
#define GAMMAFS_TESTS_TRUST_ANSWERS_H

#include "gammafs.h"

enum {
    MOST_ENTRIES = 128,
    ASKED_PATTERNS = 5,
    REFUSED = 0 /* in place of a hash */
};

struct entry_answer {
    gammafs_entry entry;
    uint64_t essence; /* a hash of the path, the type, the size, and the bytes or the target */
    uint64_t xattrs;  /* a hash */
    gammafs_stat stat;
};

struct answers {
    gammafs_info info; /* without `attractor`, which ends with the image */
    uint64_t figures;  /* a hash */
    bool has_opened_whole;
    struct entry_answer entries[MOST_ENTRIES];
    uint64_t hits[ASKED_PATTERNS];
};

/* The test fails at any error but GAMMAFS_ERROR_DAMAGED. */
void answers_ask(const gammafs_image *image, struct answers *answers);
/* The GAMMAFS_LOST_ flags of what `answer` lacks. The test fails where it has a wrong attribute. */
uint32_t lost_attributes(const struct entry_answer *right, const struct entry_answer *answer,
                         const char *section);

#endif
