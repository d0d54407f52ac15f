/* Each set of kernels, forced, against the plain meaning of each loop. */
#include "core/indexed.h"

#include <criterion/criterion.h>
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

/* A window has the same minimizer wherever it stands, in either case, under either set. */
static void check_minimizers(const struct kernels *kernels, const uint8_t *bytes, size_t length)
{
    gammafs_error error;
    uint32_t hashes[LONGEST];
    if (length >= MINIMIZER_WINDOW)
        kernels->minimizers(bytes, length, hashes);
    for (size_t start = 0; start + MINIMIZER_WINDOW <= length; start += 3) {
        uint8_t window[MINIMIZER_WINDOW];
        uint32_t alone[MINIMIZER_WINDOW];
        for (size_t index = 0; index < MINIMIZER_WINDOW; index++)
            window[index] = fold_byte(bytes[start + index]);
        kernels_select(GAMMAFS_KERNELS_PORTABLE, &error)->minimizers(window, sizeof window, alone);
        cr_assert_eq(hashes[start], alone[0]);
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
    for (size_t round = 0; round < 120; round++) {
        const size_t length = 1 + random_below(&random, LONGEST);
        uint8_t *bytes = make_text(round % 2 == 0 ? TEXT_VERSIONS : TEXT_GENOMES, length, &random);
        for (size_t trial = 0; trial < 10; trial++)
            check_find(kernels, bytes, length, &random);
        check_counts(kernels, bytes, length);
        check_pairs(kernels, bytes, length, &random);
        check_minimizers(kernels, bytes, length);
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
