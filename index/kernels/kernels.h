/* The hot loops, in a portable form and one for each instruction set, chosen once at run time. */
#ifndef GAMMAFS_KERNELS_KERNELS_H
#define GAMMAFS_KERNELS_KERNELS_H

#include "support/bits.h"
#include "support/error.h"

enum {
    /* Six probes let through one position of random DNA in 4,096. */
    NEEDLE_PROBES = 6,
    /* A string of bases can start at four places in a packed byte. */
    PAIR_CHOICES = 4,
    /* A trigram of letters, digits and underscores has a slot of its own, of 6 bits for each. */
    TRIGRAM_WORD_SLOTS = 1 << 18,
    /* Any other trigram is hashed into as many slots again. */
    TRIGRAM_SLOTS = 2 * TRIGRAM_WORD_SLOTS,
    /* 255 × 2^15 × WEIGHED_BYTES fits in 31 bits. */
    WEIGHED_BYTES = 256,
    WEIGHT_DIGITS = 4,
    /* The bytes that choose a landmark. */
    LANDMARK_CHOICE_BYTES = 8,
    /* The lanes of 32 bits in a vector of AVX2. */
    MOST_ROWS_AT_ONCE = 8
};

enum {
    /* A flag on a trigram's row: the trigram is common, so long grams may be made of it. */
    GRAM_COMMON = 1 << 30,
    /* A flag on a trigram's row: the trigram consists of letters, digits and underscores. */
    GRAM_WORD = 1 << 29,
    GRAM_ROW_MASK = GRAM_WORD - 1
};

/* The multipliers of the hashes of grams, which are part of the format. */
#define GRAM_FIRST_FACTOR UINT32_C(0x9E3779B1)
#define GRAM_SECOND_FACTOR UINT32_C(0x85EBCA77)
#define GRAM_THIRD_FACTOR UINT32_C(0xC2B2AE3D)

/* The rows of the gram map to which one family of grams is hashed. */
struct hashed_rows {
    uint32_t first;
    uint32_t count;
};

static inline uint32_t hashed_row(struct hashed_rows rows, uint32_t hash)
{
    return rows.first +
           (uint32_t)((uint64_t)((hash ^ hash >> 16) * GRAM_FIRST_FACTOR) * rows.count >> 32);
}

/*
 * A pattern prepared for scanning. A scan tests a few of its bytes, the probes, at each position,
 * and compares the whole pattern only where all of them agree.
 */
struct needle {
    const uint8_t *bytes;
    size_t length;
    bool fold; /* ASCII letters match in either case */
    uint32_t probe_count;
    size_t probes[NEEDLE_PROBES];
};

/* `bytes` must outlive the needle, and `length` is at least 1. */
void needle_prepare(struct needle *needle, const uint8_t *bytes, size_t length, bool fold);

/* The two-bit code of a base: 0 to 3 for A, C, T and G. Any other byte gets one of these too. */
static inline uint8_t base_code(uint8_t letter)
{
    return letter >> 1 & 3;
}

static inline uint8_t base_letter(uint8_t code)
{
    return (uint8_t) "ACTG"[code & 3];
}

/*
 * A landmark is a position that is chosen by the hash of its next bytes, so every copy of a string
 * has the same landmarks. About one position in UINT32_MAX / limit is a landmark. The hash is
 * complemented so that a run of zeros has none.
 */
static inline bool is_landmark(const uint8_t *bytes, uint32_t limit)
{
    return ~((load_32(bytes) + (load_32(bytes + 4) << 3)) * GRAM_FIRST_FACTOR) < limit;
}

/* A weight for each byte of a string, as signed digits in base 2^16, lowest first. */
struct weights {
    int16_t digits[WEIGHT_DIGITS][WEIGHED_BYTES];
};

/* The frames that a row of the gram map covers. */
struct row_frames {
    const uint8_t *descriptions; /* as SECTION_GRAMS_FRAMES has them */
    size_t count;
};

/* One row of the gram map to decode. Every `code` decodes to some row, so decoding cannot fail. */
struct coded_row {
    gammafs_bytes code;
    const uint16_t *probabilities; /* ROW_CONTEXTS of them, each below 2^PROBABILITY_BITS */
    uint64_t *words;               /* receives a bit for each frame, and zeros to fill a word */
};

/* One row of the gram map to count or to encode. */
struct plain_row {
    const uint8_t *bits;  /* one for each frame, in whole words of 8 bytes */
    size_t first_context; /* where the row's ROW_CONTEXTS start in the model */
    uint8_t *code;        /* for encoding: room for row_code_room() bytes */
    size_t code_length;   /* which encoding sets */
};

/* One bit can settle all four bytes of the coder's interval, and bytes are stored four at a time.
 */
static inline size_t row_code_room(size_t frames)
{
    return 4 * (frames + 1);
}

struct kernels {
    /* The offset of the first match that lies wholly in `bytes`, or `length` without one. */
    size_t (*find)(const struct needle *needle, const uint8_t *bytes, size_t length);
    size_t (*count_byte)(const uint8_t *bytes, size_t length, uint8_t byte);
    /* Counts the ones in the first `bits` bits, lowest first. Reads whole words of 8 bytes. */
    uint64_t (*count_bits)(const uint8_t *bytes, uint64_t bits);
    /* The first offset of two bytes that, little-endian, are one of `pairs`; or `length`. */
    size_t (*find_pair)(const uint16_t pairs[PAIR_CHOICES], const uint8_t *bytes, size_t length);
    /* Four bases from each byte, lowest bits first, as A, C, T, G. */
    void (*unpack_bases)(const uint8_t *packed, size_t bases, uint8_t *letters);
    /* The slot of each of the length - 2 trigrams, the same in either case. */
    void (*trigram_slots)(const uint8_t *bytes, size_t length, uint32_t *slots);
    /* The hash of each gram of 4 to 12 bytes that lies in `bytes`, the same in either case. */
    void (*hash_grams)(const uint8_t *bytes, size_t length, size_t gram_bytes, uint32_t *hashes);
    /*
     * Replaces the hashes of `count` grams of LONG_GRAM_BYTES with their rows. `trigrams` has the
     * flagged row of each trigram in them. A gram that the map leaves out repeats the row of its
     * first trigram. `share` is as in a gram_scheme.
     */
    void (*place_long_grams)(const uint32_t *trigrams, size_t count, struct hashed_rows rows,
                             uint32_t share, uint32_t *grams);
    /* Lists the landmarks among fewer than 2^16 positions, and counts them. `offsets` has room for
     * all. */
    size_t (*list_landmarks)(const uint8_t *bytes, size_t positions, uint32_t limit,
                             uint16_t *offsets);
    /* For each digit, the sum of WEIGHED_BYTES bytes, each times that digit of its weight. */
    void (*weigh)(const struct weights *weights, const uint8_t *bytes, int32_t *sums);
    /* Adds each bit of 1 to MOST_ROWS_AT_ONCE rows to counts[context][bit]. */
    void (*count_rows)(const struct plain_row *rows, size_t count, struct row_frames frames,
                       uint32_t (*counts)[2]);
    /* Encodes 1 to MOST_ROWS_AT_ONCE rows, with the probability that `model` has for each context.
     */
    void (*encode_rows)(struct plain_row *rows, size_t count, struct row_frames frames,
                        const uint16_t *model);
    /* Decodes up to MOST_ROWS_AT_ONCE rows. `rows_at_once` rows cost little more than one. */
    void (*decode_rows)(const struct coded_row *rows, size_t count, struct row_frames frames);
    size_t rows_at_once;
};

/* NULL when the processor lacks the instructions. */
const struct kernels *kernels_select(gammafs_kernels choice, gammafs_error *error);

#endif
