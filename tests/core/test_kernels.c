/* Each set of kernels, forced, against the plain meaning of each loop. */
#include "core/indexed.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

enum {
    LONGEST = 700
};

static void check_find(const struct kernels *kernels, const uint8_t *bytes, size_t length,
                       struct random *random)
{
    const size_t size = 1 + random_below(random, minimum(length, 70));
    uint8_t pattern[70];
    memcpy(pattern, bytes + random_below(random, length - size + 1), size);
    pattern[random_below(random, size)] ^= random_below(random, 3) == 0 ? 0x20 : 0;
    for (int fold = 0; fold < 2; fold++) {
        size_t expected = 0;
        while (expected + size <= length &&
               (fold ? strncasecmp((const char *)bytes + expected, (const char *)pattern, size)
                     : memcmp(bytes + expected, pattern, size)) != 0)
            expected++;
        struct needle needle;
        needle_prepare(&needle, pattern, size, fold);
        cr_assert_eq(kernels->find(&needle, bytes, length),
                     expected + size <= length ? expected : length);
    }
}

static void check_counts(const struct kernels *kernels, const uint8_t *bytes, size_t length)
{
    size_t equal = 0;
    for (size_t index = 0; index < length; index++)
        equal += bytes[index] == bytes[0];
    cr_assert_eq(kernels->count_byte(bytes, length, bytes[0]), equal);
    const size_t bits = length < 8 ? 0 : length / 3;
    uint64_t ones = 0;
    for (size_t bit = 0; bit < bits; bit++)
        ones += bytes[bit / 8] >> bit % 8 & 1;
    cr_assert_eq(kernels->count_bits(bytes, bits), ones);
    uint8_t letters[LONGEST];
    kernels->unpack_bases(bytes, length, letters);
    for (size_t base = 0; base < length; base++)
        cr_assert_eq(letters[base], "ACTG"[bytes[base / 4] >> base % 4 * 2 & 3]);
}

static void check_pairs(const struct kernels *kernels, const uint8_t *bytes, size_t length,
                        struct random *random)
{
    uint16_t pairs[PAIR_CHOICES] = {0};
    size_t expected = length;
    for (size_t choice = 0; length > 1 && choice < PAIR_CHOICES; choice++) {
        const uint8_t *pair = bytes + random_below(random, length - 1);
        pairs[choice] = (uint16_t)(pair[0] | pair[1] << 8);
        expected = minimum(expected, (size_t)((uint8_t *)memmem(bytes, length, pair, 2) - bytes));
    }
    cr_assert_eq(kernels->find_pair(pairs, bytes, length), expected);
    cr_assert_eq(kernels->find_pair((const uint16_t[PAIR_CHOICES]){0}, bytes, length), length);
}

/* A gram has the same slot and hashes wherever it stands, in either case, under either set. */
static void check_grams(const struct kernels *kernels, const uint8_t *bytes, size_t length)
{
    gammafs_error error;
    const struct kernels *portable = kernels_select(GAMMAFS_KERNELS_PORTABLE, &error);
    static const size_t lengths[] = {3, LONG_GRAM_BYTES, BASE_GRAM_BYTES};
    for (const size_t *gram_bytes = lengths; gram_bytes < lengths + 3; gram_bytes++) {
        uint32_t values[LONGEST];
        if (*gram_bytes == 3)
            kernels->trigram_slots(bytes, length, values);
        else
            kernels->hash_grams(bytes, length, *gram_bytes, values);
        for (size_t start = 0; start + *gram_bytes <= length; start++) {
            uint8_t gram[BASE_GRAM_BYTES];
            uint32_t alone = 0;
            for (size_t index = 0; index < *gram_bytes; index++)
                gram[index] = fold_byte(bytes[start + index]);
            if (*gram_bytes == 3)
                portable->trigram_slots(gram, 3, &alone);
            else
                portable->hash_grams(gram, *gram_bytes, *gram_bytes, &alone);
            if (values[start] != alone)
                cr_assert_fail("the gram of %zu bytes at %zu differs", *gram_bytes, start);
        }
    }
}

static void check_landmarks(const struct kernels *kernels, const uint8_t *bytes, size_t length,
                            uint32_t limit)
{
    const size_t positions = excess(length + 1, LANDMARK_CHOICE_BYTES);
    uint16_t *offsets = malloc(maximum(positions, 1) * sizeof *offsets);
    cr_assert_not_null(offsets);
    const size_t count = kernels->list_landmarks(bytes, positions, limit, offsets);
    size_t expected = 0;
    for (size_t offset = 0; offset < positions; offset++)
        if (is_landmark(bytes + offset, limit) &&
            (expected == count || offsets[expected++] != offset))
            cr_assert_fail("the landmark at %zu is missing", offset);
    cr_assert_eq(count, expected);
    free(offsets);
}

/* Exactly the trigrams of words get the slots that the format gives them. */
static void check_word_slots(const struct kernels *kernels)
{
    for (uint32_t byte = 0; byte <= UINT8_MAX; byte++) {
        uint8_t bytes[32];
        uint32_t slots[sizeof bytes];
        memset(bytes, 'a', sizeof bytes);
        bytes[2] = (uint8_t)byte;
        kernels->trigram_slots(bytes, sizeof bytes, slots);
        const uint32_t code = isdigit((int)byte) ? byte : byte % 32;
        for (uint32_t place = 0; place < 3; place++) {
            if (isalnum((int)byte) || byte == '_')
                cr_assert_eq(slots[2 - place], 4096 + 64 + 1 + ((code - 1) << 6 * place));
            else
                cr_assert(slots[2 - place] >= TRIGRAM_WORD_SLOTS &&
                          slots[2 - place] < TRIGRAM_SLOTS);
        }
    }
}

static void check_fingerprints(const struct kernels *kernels, const uint8_t *bytes, size_t length,
                               uint64_t base)
{
    struct bulk_karp_rabin bulk;
    bulk_karp_rabin_start(&bulk, base, kernels);
    cr_assert_eq(bulk_karp_rabin_extend(&bulk, 0, bytes, length),
                 gammafs_fingerprint_bytes(base, bytes, length));
    uint8_t heaviest[LONGEST];
    memset(heaviest, 0xFF, length);
    cr_assert_eq(bulk_karp_rabin_extend(&bulk, 0, heaviest, length),
                 gammafs_fingerprint_bytes(base, heaviest, length));
}

static void check_kernels(const struct kernels *kernels)
{
    struct random random = {1};
    check_word_slots(kernels);
    for (size_t round = 0; round < 120; round++) {
        const size_t length = 1 + random_below(&random, LONGEST);
        uint8_t *bytes = make_text(round % 2 == 0 ? TEXT_VERSIONS : TEXT_GENOMES, length, &random);
        for (size_t trial = 0; trial < 10; trial++)
            check_find(kernels, bytes, length, &random);
        check_counts(kernels, bytes, length);
        check_pairs(kernels, bytes, length, &random);
        check_grams(kernels, bytes, length);
        check_landmarks(kernels, bytes, length, UINT32_MAX >> round % 7);
        check_fingerprints(kernels, bytes, length, random_next(&random));
        free(bytes);
    }
}

Test(kernels, portable)
{
    gammafs_error error;
    check_kernels(kernels_select(GAMMAFS_KERNELS_PORTABLE, &error));
}

Test(kernels, avx2_runs_or_is_refused)
{
    gammafs_error error;
    error_clear(&error);
    const struct kernels *kernels = kernels_select(GAMMAFS_KERNELS_AVX2, &error);
    if (kernels == NULL) {
        cr_assert_eq(error.status, GAMMAFS_ERROR_ARGUMENT);
        return;
    }
    cr_assert_neq(kernels, kernels_select(GAMMAFS_KERNELS_PORTABLE, &error));
    check_kernels(kernels);
}

Test(kernels, a_word_folds_as_its_bytes_do)
{
    for (uint64_t byte = 0; byte < 256; byte++) {
        const uint64_t expected = byte >= 'A' && byte <= 'Z' ? byte + 32 : byte;
        cr_assert_eq(fold_byte((uint8_t)byte), expected);
        cr_assert_eq(fold_word(byte * UINT64_C(0x0101010101010101)),
                     expected * UINT64_C(0x0101010101010101));
    }
}
