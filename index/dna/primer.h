/* A primer is a pattern of IUPAC codes that matches on both strands, with a few substitutions. */
#ifndef GAMMAFS_DNA_PRIMER_H
#define GAMMAFS_DNA_PRIMER_H

#include "content/oriented.h"
#include "kernels/lanes.h"

/*
 * A code is a set of bases, with the bits A 1, C 2, G 4 and T 8. This string has the IUPAC letter
 * of each code. A letter in a genome matches a code if it is one of the code's bases, or the code's
 * own letter.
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
struct primer_probe {
    lanes mask;
    lanes letter;
    size_t offset;
};

struct strand {
    const uint8_t *codes; /* as they read on the forward strand of a genome */
    uint32_t probe_count;
    struct primer_probe probes[MAX_PROBES];
};

struct primer {
    size_t length;
    uint32_t mismatches;
    uint32_t strand_count; /* 1 where the primer is its own reverse complement */
    struct strand strands[STRAND_COUNT];
    uint16_t matched_codes[UINT8_MAX + 1]; /* a bit for each code that a byte matches */
    uint8_t storage[];
};

/* The code of an IUPAC letter in either case, or 0 for any other byte. */
static inline uint8_t code_of(uint8_t byte)
{
    static const uint8_t codes[UINT8_MAX + 1] = {
        ['a'] = 1,  ['c'] = 2,  ['m'] = 3,  ['g'] = 4, ['r'] = 5,  ['s'] = 6,
        ['v'] = 7,  ['t'] = 8,  ['u'] = 8,  ['w'] = 9, ['y'] = 10, ['h'] = 11,
        ['k'] = 12, ['d'] = 13, ['b'] = 14, ['n'] = 15};
    /* Only a letter becomes a lower-case letter by this bit. */
    return codes[byte | 0x20];
}

/* Sets a bit for each code that a byte of a genome matches. The table starts zeroed. */
void fill_matched_codes(uint16_t matched_codes[UINT8_MAX + 1]);

static inline bool code_is_one_base(uint8_t code)
{
    return code != 0 && (code & (code - 1)) == 0;
}

/* NULL, with GAMMAFS_ERROR_PATTERN, for a letter that is no base. Release a primer with free(). */
struct primer *primer_new(const gammafs_pattern *pattern, uint32_t mismatches,
                          gammafs_error *error);
/* A primer that matches exactly, and on the forward strand alone. `codes` must outlive it. */
struct primer *primer_new_piece(const uint8_t *codes, size_t length, gammafs_error *error);

static inline bool primer_matches(const struct primer *primer, uint8_t code, uint8_t byte)
{
    return (primer->matched_codes[byte] >> code) % 2 != 0;
}

/* Counts the bytes that do not match their codes, and stops once the count exceeds `limit`. */
static inline uint32_t primer_differences(const struct primer *primer, const uint8_t *codes,
                                          const uint8_t *bytes, size_t length, uint32_t limit)
{
    uint32_t differences = 0;
    for (size_t index = 0; index < length && differences <= limit; index++)
        differences += !primer_matches(primer, codes[index], bytes[index]);
    return differences;
}

/* The mismatches of one strand at `bytes`. A count above the primer's limit is not exact. */
static inline uint32_t primer_mismatches(const struct primer *primer, size_t strand,
                                         const uint8_t *bytes)
{
    return primer_differences(primer, primer->strands[strand].codes, bytes, primer->length,
                              primer->mismatches);
}

/*
 * Reports each text position where either strand matches, once, through request->sink. `pattern`,
 * `length` and `fold` are not used. The caller drops positions outside sequences.
 */
enum flow primer_locate(struct sequences sequences, const struct primer *primer,
                        const struct locate_request *request, gammafs_error *error);
/* Like primer_locate(), but gives stored positions, which differ inside a flipped range. */
enum flow primer_locate_stored(struct sequences sequences, const struct primer *primer,
                               const struct locate_request *request, gammafs_error *error);
/* A window_matcher whose context is a primer. */
bool primer_scan(const void *primer, const uint8_t *bytes, size_t length, struct numbers *offsets,
                 gammafs_error *error);

/*
 * ---- Seeds ----
 * A match with at most K mismatches has none in one of any K + 1 pieces, so an exact seed in each
 * piece of each strand loses no hit.
 */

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

struct primer_seed {
    const uint8_t *codes; /* of its whole strand */
    size_t offset;
    size_t length;
};

struct seed_plan {
    struct spellings spellings[CODE_COUNT];
    struct primer_seed seeds[MAX_SEEDS];
    uint32_t seed_count; /* 0 where the primer is too short to have any */
    bool beats_scan;     /* the seeds are estimated to be faster than locate_matching() */
};

bool seed_plan_make(struct sequences sequences, const struct primer *primer, struct seed_plan *plan,
                    gammafs_error *error);
/* primer_locate() through the seeds of a plan that has some. */
enum flow seed_plan_locate(struct sequences sequences, const struct primer *primer,
                           const struct seed_plan *plan, const struct locate_request *request,
                           gammafs_error *error);

#endif
