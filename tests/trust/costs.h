/* The most that damage to each section may cost. docs/trust.md has the same table for users. */
#ifndef GAMMAFS_TESTS_TRUST_COSTS_H
#define GAMMAFS_TESTS_TRUST_COSTS_H

#include "gammafs.h"

/* The GAMMAFS_LOST_ flags are costs too, and take the bits below these. */
enum cost {
    COST_SEARCHES = 1 << 8,
    COST_FIGURES = 1 << 9, /* of gammafs_get_info() */

    /* These lose an entry: its path, type, size, bytes or target. */
    COST_PLAIN_FILES = 1 << 10,
    COST_FASTA_FILES = 1 << 11,
    COST_UTF16_FILES = 1 << 12,
    COST_BINARY_FILES = 1 << 13, /* only those can have holes */
    COST_EMPTY_FILES = 1 << 14,
    COST_SYMLINKS = 1 << 15,
    COST_SPECIAL_FILES = 1 << 16,
    COST_DIRECTORIES = 1 << 17,
    COST_SHARED_TREES = 1 << 18, /* any entry; in format 2, only those of git revisions */

    COST_BYTES = COST_PLAIN_FILES | COST_FASTA_FILES | COST_UTF16_FILES | COST_BINARY_FILES,
    COST_ENTRIES =
        COST_BYTES | COST_EMPTY_FILES | COST_SYMLINKS | COST_SPECIAL_FILES | COST_DIRECTORIES
};

/* The test fails for a section that the table does not know. */
uint32_t most_cost_of(const char *section);
/* The number of the segment that a section belongs to, and 0 for any other. */
uint32_t segment_of(const char *section);

#endif
