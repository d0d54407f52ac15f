/* The Γ-tree itself: its shape, its bound, its growth and its fingerprints. */
#include "core/indexed.h"

#include "image/image.h"
#include "text_index/occurrences/excerpt.h"
#include "text_index/tree/tree_builder.h"
#include "text_index/tree/tree_tables.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/*
 * The text has 16 bytes, and the attractor holds its first "a" and its first "b".
 *
 *   position   0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5
 *   text       a b a b a b a b a b a b a b a b
 *   attractor  ^ ^
 *   level 0   [marked        ][marked        ]   blocks of 8 = n/γ; the second is 7 away
 *   level 1   [marked][marked][→ 0   ][→ 0   ]
 *   level 2   [mk][mk][→0][→0]
 *   level 3   [a][b][→0][→1]
 */
Test(tree, a_worked_example)
{
    const struct text text = {(const uint8_t *)"abababababababab", 16};
    static const struct leaf pointers[] = {{2, 0, 0}, {3, 1, 0}, {4, 0, 1},
                                           {6, 0, 1}, {8, 0, 2}, {12, 0, 2}};
    char kind[] = "positions:" P_tmpdir "/gammafs-example-XXXXXX";
    char *path = strchr(kind, '/');
    const int descriptor = mkstemp(path);
    cr_assert_eq(write(descriptor, "0\n1\n", 4), 4);
    close(descriptor);
    struct indexed *indexed =
        indexed_build((struct index_request){.text = text, .attractor = kind, .leaf_bytes = 1}, 1,
                      GAMMAFS_KERNELS_AUTO);
    unlink(path);

    gammafs_error error;
    error_clear(&error);
    struct leaves leaves = {0};
    cr_assert(tree_tables_read(indexed->index->tree, &leaves, &error));
    cr_assert_eq(leaves.top_shift, 3);
    cr_assert_eq(leaves.count, 6);
    for (size_t index = 0; index < leaves.count; index++) {
        cr_assert_eq(leaves.items[index].start, pointers[index].start);
        cr_assert_eq(leaves.items[index].source, pointers[index].source);
        cr_assert_eq(leaves.items[index].shift, pointers[index].shift);
    }
    cr_assert_eq(indexed->index->tree->shape[TREE_LITERAL_BYTES], 2);

    /* "ba" crosses a boundary at 1, 3, 5, 7 and 11. Its copies at 9 and 13 come from the one at 1.
     */
    const gammafs_search_stats stats =
        expect_occurrences(indexed, text, (const uint8_t *)"ba", 2, false);
    cr_assert_eq(stats.primary, 5);
    cr_assert_eq(stats.secondary, 2);
    leaves_free(&leaves);
    indexed_close(indexed);
}

Test(tree, a_block_without_a_source_is_named)
{
    const struct job job = {.threads = 1, .memory = 1 << 20};
    struct attractor attractor = {0};
    gammafs_error error;
    error_clear(&error);
    cr_assert(attractor_add(&attractor, 0, 2, &error));
    const struct tree_request request = {.text = {(const uint8_t *)"ababababababaXab", 16},
                                         .attractor = &attractor,
                                         .attractor_name = "set.txt",
                                         .leaf_bytes = 1,
                                         .kernels = kernels_select(GAMMAFS_KERNELS_AUTO, &error),
                                         .job = &job};
    struct leaves leaves = {0};
    cr_assert_not(tree_build(&request, &leaves, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_INPUT);
    cr_assert_not_null(strstr(error.message, "set.txt"));
    cr_assert_not_null(strstr(error.message, "block of 4 bytes at position 12"));
    leaves_free(&leaves);
    attractor_free(&attractor);
}

/* Level 0 has at most γ blocks, and each level adds at most 3γ leaves by splitting marked ones. */
Test(tree, leaves_stay_within_the_bound)
{
    static const char *const attractors[] = {"lz77", "stream", "bwt", "grammar"};
    struct random random = {1};
    for (size_t round = 0; round < 56; round++) {
        const size_t length = 100 + random_below(&random, 20000);
        uint8_t *bytes = make_text((enum text_kind)(round % TEXT_KINDS), length, &random);
        const struct index_request request = {.text = {bytes, length},
                                              .attractor = attractors[round % 4],
                                              .leaf_bytes = round < 28 ? 1 : round % 3 * 8};
        struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
        gammafs_info info = {0};
        gamma_tree_describe(indexed->index->tree, &info);
        const uint64_t height = bit_width(divide_up(length, info.attractor_size) - 1);
        cr_assert_leq(info.leaves, info.attractor_size * (1 + 3 * height), "round %zu", round);
        indexed_close(indexed);
        free(bytes);
    }
}

Test(tree, threads_kernels_and_collisions_leave_the_tree_as_it_is)
{
    struct random random = {2};
    const size_t length = 1200000;
    uint8_t *bytes = make_text(TEXT_VERSIONS, length, &random);
    struct index_request request = {.text = {bytes, length}, .attractor = "stream"};
    struct indexed *first = indexed_build(request, 1, GAMMAFS_KERNELS_PORTABLE);
    struct indexed *second = indexed_build(request, 4, GAMMAFS_KERNELS_AUTO);
    cr_assert_eq(indexed_digest(first), indexed_digest(second));
    request.fingerprint_bits = 12;
    struct indexed *weak = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    cr_assert_eq(weak->index->tree->span_count, first->index->tree->span_count);
    cr_assert_eq(weak->index->tree->shape[TREE_LITERAL_BYTES],
                 first->index->tree->shape[TREE_LITERAL_BYTES]);
    indexed_close(first);
    indexed_close(second);
    indexed_close(weak);
    free(bytes);
}

/* Blocks of the Thue–Morse word and its complement collide under any odd base modulo 2^64. */
Test(tree, text_crafted_against_polynomial_hashes)
{
    struct random random = {3};
    const size_t length = 1 << 18;
    uint8_t *bytes = make_text(TEXT_ONE_RUN, length, &random);
    for (size_t index = 0; index < length; index++)
        bytes[index] = (uint8_t)('a' + __builtin_parityll(index));
    const struct index_request request = {.text = {bytes, length}};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    cr_assert_lt(indexed->index->tree->shape[TREE_LITERAL_BYTES], length / 50);
    cr_assert_neq(gammafs_fingerprint_bytes(karp_rabin_random_base(), bytes, 2048),
                  gammafs_fingerprint_bytes(karp_rabin_random_base(), bytes, 2048));
    expect_searches(indexed, request.text, 14, &random);
    indexed_close(indexed);
    free(bytes);
}

Test(tree, little_memory_gives_longer_leaves_and_the_same_answers)
{
    struct random random = {4};
    const size_t length = 6000000;
    uint8_t *bytes = make_text(TEXT_GENOMES, length, &random);
    const struct job job = {.threads = 2, .memory = 2 << 20};
    const struct index_request request = {.text = {bytes, length}, .frame_shift = 12, .job = &job};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    cr_assert_geq(indexed->index->tree->leaf_shift, 7);
    expect_searches(indexed, request.text, 7, &random);
    indexed_close(indexed);
    free(bytes);
}

Test(tree, an_excerpt_keeps_the_bytes_around_each_boundary)
{
    enum {
        SPANS = 400
    };
    struct random random = {7};
    struct span items[SPANS + 1] = {0};
    for (size_t span = 0; span < SPANS; span++)
        items[span + 1].start = items[span].start + 1 + random_below(&random, 4 << span % 14);
    const uint64_t length = items[SPANS].start;
    uint8_t *text = make_text(TEXT_GENOMES, length, &random);
    const struct job job = {.threads = 1};
    struct boundary_excerpt excerpt;
    gammafs_error error = {0};
    cr_assert(excerpt_make(&excerpt, text, &(struct spans){items, SPANS, 0}, &job, &error));
    const struct span *kept = excerpt.spans.items;
    cr_assert_lt(kept[SPANS].start, length / 2);
    for (size_t span = 1; span < SPANS; span++) {
        const size_t before = minimum(items[span].start - items[span - 1].start, KEY_BYTES);
        const size_t after = minimum(length - items[span].start, KEY_BYTES);
        cr_assert_eq(minimum(kept[span].start - kept[span - 1].start, KEY_BYTES), before);
        cr_assert_eq(minimum(kept[SPANS].start - kept[span].start, KEY_BYTES), after);
        cr_assert_arr_eq(excerpt.text + kept[span].start - before,
                         text + items[span].start - before, before + after);
    }
    excerpt_free(&excerpt);
    free(text);
}

Test(tree, grows_with_its_text)
{
    struct random random = {5};
    for (size_t round = 0; round < random_rounds(2 * (size_t)TEXT_KINDS); round++) {
        const size_t length = 30000;
        uint8_t *bytes = make_text((enum text_kind)(round % TEXT_KINDS), length, &random);
        struct index_request request = {.text = {bytes, 1 + random_below(&random, 10000)},
                                        .leaf_bytes = round % 3 * round % 2,
                                        .frame_shift = 8};
        struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
        for (size_t step = 0; step < 4; step++) {
            request.text.length += step == 1 ? 0 : random_below(&random, 6000);
            indexed = indexed_grow(indexed, request, &random);
            expect_extractions(indexed, request.text, &random);
            expect_searches(indexed, request.text, 14, &random);
        }
        indexed_close(indexed);
        free(bytes);
    }
}

static uint64_t fingerprint_by_definition(uint64_t base, const uint8_t *bytes, size_t length)
{
    wide_product value = 0;
    for (size_t index = 0; index < length; index++)
        value = (value * (base % KARP_RABIN_PRIME) + bytes[index]) % KARP_RABIN_PRIME;
    return (uint64_t)value;
}

Test(tree, fingerprints_of_any_substring)
{
    struct random random = {6};
    for (size_t round = 0; round < 2 * (size_t)TEXT_KINDS; round++) {
        const size_t length = 1 + random_below(&random, 20000);
        uint8_t *bytes = make_text((enum text_kind)(round % TEXT_KINDS), length, &random);
        const uint64_t segments = 1 + round % 3;
        struct index_request request = {.text = {bytes, divide_up(length, segments)},
                                        .leaf_bytes = round % 2};
        struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
        for (uint64_t segment = 2; segment <= segments; segment++) {
            request.text.length = divide_up(length * segment, segments);
            indexed = indexed_grow(indexed, request, &random);
        }
        const uint64_t base = random_next(&random);
        gammafs_error error;
        const gammafs_image image = {.container = indexed->container, .index = indexed->index};
        gammafs_fingerprints *fingerprints = NULL;
        cr_assert_eq(gammafs_fingerprints_new(&image, base, &fingerprints, &error), GAMMAFS_OK);
        uint64_t value = 0;
        for (size_t trial = 0; trial < 60; trial++) {
            const uint64_t start = trial == 0 ? 0 : random_below(&random, length + 1);
            const uint64_t size = trial == 0 ? length : random_below(&random, length - start + 1);
            cr_assert_eq(gammafs_fingerprint_text(fingerprints, start, size, &value, &error),
                         GAMMAFS_OK);
            cr_assert_eq(value, fingerprint_by_definition(base, bytes + start, size));
            cr_assert_eq(value, gammafs_fingerprint_bytes(base, bytes + start, size));
        }
        cr_assert_eq(gammafs_fingerprint_text(fingerprints, 1, length, &value, &error),
                     GAMMAFS_ERROR_ARGUMENT);
        gammafs_fingerprints_free(fingerprints);
        indexed_close(indexed);
        free(bytes);
    }
}
