/* A primer as its comparison, its scan and its seeds see it. */
#ifndef GAMMAFS_DNA_PRIMER_H
#define GAMMAFS_DNA_PRIMER_H

#include "dna/dna.h"
#include "kernels/lanes.h"

/*
 * A code is a set of bases: A 1, C 2, G 4 and T 8. This is the IUPAC letter of each. A letter in a
 * genome matches a code if it is one of the code's bases, or the code's own letter.
 */
#define CODE_LETTERS "-ACMGRSVTWYHKDBN"

enum {
    CODE_COUNT = 16,
    STRAND_COUNT = 2,
    /* With these, about one random position in 2,500 passes the scan's filter. */
    PROBES_WITHOUT_MISMATCHES = 6,
    PROBES_PER_MISMATCH = 2,
    MAX_PROBES = PROBES_WITHOUT_MISMATCHES + PROBES_PER_MISMATCH * GAMMAFS_MAX_MISMATCHES
};

/* A position of one plain base: a byte matches it if `byte & mask` is `letter`. */
struct probe {
    lanes mask;
    lanes letter;
    size_t offset;
};

struct strand {
    const uint8_t *codes; /* as they read on the forward strand of a genome */
    uint32_t probe_count;
    struct probe probes[MAX_PROBES];
};

struct primer {
    size_t length;
    uint32_t mismatches;
    uint32_t strand_count; /* 1 where the primer is its own reverse complement */
    struct strand strands[STRAND_COUNT];
    uint16_t matched_codes[UINT8_MAX + 1]; /* a bit for each code that a byte matches */
    uint8_t storage[];
};

/* 0 for a byte that is no IUPAC letter. */
uint8_t code_of(uint8_t byte);

static inline bool code_is_one_base(uint8_t code)
{
    return code != 0 && (code & (code - 1)) == 0;
}

/* A primer that matches exactly, and on the forward strand alone. `codes` must outlive it. */
struct primer *primer_new_piece(const uint8_t *codes, size_t length, gammafs_error *error);

static inline bool primer_matches(const struct primer *primer, uint8_t code, uint8_t byte)
{
    return (primer->matched_codes[byte] >> code) % 2 != 0;
}

/* The bytes that do not match their codes; it stops counting past `limit`. */
static inline uint32_t primer_differences(const struct primer *primer, const uint8_t *codes,
                                          const uint8_t *bytes, size_t length, uint32_t limit)
{
    uint32_t differences = 0;
    for (size_t index = 0; index < length && differences <= limit; index++)
        differences += !primer_matches(primer, codes[index], bytes[index]);
    return differences;
}

#endif
