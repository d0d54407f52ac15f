/* The Γ-tree itself: its shape, its bound, its growth and its fingerprints. */
#include "core/indexed.h"

#include "image/image.h"
#include "text_index/attractor/producers.h"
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
    const struct text text = {.bytes = (const uint8_t *)"abababababababab", .length = 16};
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
    const struct tree_request request = {
        .text = {.bytes = (const uint8_t *)"ababababababaXab", .length = 16},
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
    for (size_t round = 0; round < 70; round++) {
        const size_t length = 100 + random_below(&random, 20000);
        uint8_t *bytes = make_text((enum text_kind)(round % TEXT_KINDS), length, &random);
        struct index_request request = {.text = {.bytes = bytes, .length = length},
                                        .attractor = attractors[round % 4],
                                        .leaf_bytes = round < 28 ? 1 : round % 3 * 8};
        /* These trees are built from the copies of the parse. */
        if (round >= 56)
            request = (struct index_request){
                .text = request.text, .attractor = "stream", .leaf_bytes = 32};
        struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
        gammafs_info info = {0};
        gamma_tree_describe(indexed->index->tree, &info);
        const uint64_t height = bit_width(divide_up(length, info.attractor_size) - 1);
        cr_assert_leq(info.leaves, info.attractor_size * (1 + 3 * height), "round %zu", round);
        indexed_close(indexed);
        free(bytes);
    }
}

static struct attractor parse_with_stream(struct text text, const struct job *job)
{
    gammafs_error error = {0};
    struct attractor attractor = {0};
    const struct attractor_request request = {
        .text = text, .job = job, .kernels = kernels_select(GAMMAFS_KERNELS_AUTO, &error)};
    cr_assert(attractor_produce(&stream_producer, &request, &attractor, &error));
    return attractor;
}

/* Builds a tree, and holds it to the definition: by the bytes, and by each byte's level. */
static struct leaves build_checked(struct text text, const struct attractor *attractor,
                                   const struct job *job)
{
    gammafs_error error = {0};
    const struct tree_request request = {.text = text,
                                         .attractor = attractor,
                                         .least_leaf_shift = 5,
                                         .kernels = kernels_select(GAMMAFS_KERNELS_AUTO, &error),
                                         .job = job};
    struct leaves leaves = {0};
    cr_assert(tree_build(&request, &leaves, &error), "%s", error.message);
    uint8_t *shifts = calloc(text.length, 1);
    cr_assert_not_null(shifts);
    for (size_t index = 0; index < leaves.count; index++) {
        const struct leaf *leaf = &leaves.items[index];
        memset(shifts + leaf->start, (int)leaf->shift, power_of_two(leaf->shift));
    }
    bool is_sound = true;
    for (size_t index = 0; index < leaves.count; index++) {
        const struct leaf *leaf = &leaves.items[index];
        const uint64_t length = power_of_two(leaf->shift);
        is_sound &= leaf->start % length == 0 && (index == 0 || leaf_end(leaf - 1) <= leaf->start);
        for (uint64_t offset = 0; offset < length; offset++)
            is_sound &= text.bytes[leaf->source + offset] == text.bytes[leaf->start + offset] &&
                        shifts[leaf->source + offset] < leaf->shift;
    }
    cr_assert(is_sound);
    free(shifts);
    return leaves;
}

/* The search by fingerprints finds the leftmost copy of every block, so it is the yardstick. */
Test(tree, the_copies_of_the_parse_give_a_tree_as_small_as_a_search_does)
{
    const struct job job = {.threads = 2, .memory = 64 << 20};
    struct random random = {8};
    for (size_t round = 0; round < random_rounds(2 * (size_t)TEXT_KINDS); round++) {
        const size_t length = 20000 + random_below(&random, 150000);
        uint8_t *bytes = make_text((enum text_kind)(round % TEXT_KINDS), length, &random);
        const struct text text = {.bytes = bytes, .length = length};
        struct attractor attractor = parse_with_stream(text, &job);
        struct leaves chased = build_checked(text, &attractor, &job);
        attractor.copies.least_length = 0;
        struct leaves searched = build_checked(text, &attractor, &job);
        const size_t spans = leaves_count_spans(&searched);
        cr_assert_leq(leaves_count_spans(&chased), spans + spans / 8 + 32,
                      "round %zu: %zu spans, and %zu by the search", round,
                      leaves_count_spans(&chased), spans);
        struct spans literal[2];
        gammafs_error error = {0};
        cr_assert(spans_from_leaves(&chased, &literal[0], &error) &&
                  spans_from_leaves(&searched, &literal[1], &error));
        cr_assert_leq(spans_literal_bytes(&literal[0]),
                      spans_literal_bytes(&literal[1]) * 5 / 4 + 1024,
                      "round %zu: %" PRIu64 " literal bytes, and %" PRIu64 " by the search", round,
                      spans_literal_bytes(&literal[0]), spans_literal_bytes(&literal[1]));
        spans_free(&literal[0]);
        spans_free(&literal[1]);
        leaves_free(&chased);
        leaves_free(&searched);
        attractor_free(&attractor);
        free(bytes);
    }
}

/*
 * Each record has the header of the one before, and its copy a little more or less of what follows,
 * so no copy holds the source of the next. The chains pass the limit of a chase.
 */
Test(tree, a_chain_of_copies_that_is_cut_short_still_gives_a_tree)
{
    enum {
        RECORD = 64,
        COPIES = 4200,
        LENGTH = (COPIES + 2) * RECORD
    };
    static uint8_t bytes[LENGTH];
    static struct text_copy copies[COPIES];
    for (size_t position = 0; position < LENGTH; position++)
        bytes[position] = position % RECORD;
    for (uint64_t index = 0; index < COPIES; index++) {
        const uint64_t start = (index + 1) * RECORD - index % 2;
        copies[index] = (struct text_copy){start, start + RECORD / 2 + 1, start - RECORD};
    }
    struct interval positions = {0, LENGTH};
    const struct attractor attractor = {&positions, 1, 1, LENGTH, {copies, COPIES, COPIES, 32}};
    struct leaves leaves =
        build_checked((struct text){.bytes = bytes, .length = LENGTH}, &attractor,
                      &(struct job){.threads = 1, .memory = 64 << 20});
    size_t cut_short = 0;
    for (size_t index = 0; index < leaves.count; index++)
        cut_short += leaves.items[index].source != 0;
    cr_assert_gt(cut_short, 0);
    cr_assert_gt(leaves.count, COPIES * 9 / 10);
    leaves_free(&leaves);
}

Test(tree, threads_kernels_and_collisions_leave_the_tree_as_it_is)
{
    struct random random = {2};
    const size_t length = 1200000;
    uint8_t *bytes = make_text(TEXT_VERSIONS, length, &random);
    struct index_request request = {.text = {.bytes = bytes, .length = length},
                                    .attractor = "stream"};
    struct indexed *first = indexed_build(request, 1, GAMMAFS_KERNELS_PORTABLE);
    struct indexed *second = indexed_build(request, 4, GAMMAFS_KERNELS_AUTO);
    cr_assert_eq(indexed_digest(first), indexed_digest(second));
    indexed_close(first);
    /* Leaves that are shorter than the parse's copies need the search by fingerprints. */
    request.text.length = length / 4;
    request.leaf_bytes = 16;
    first = indexed_build(request, 1, GAMMAFS_KERNELS_PORTABLE);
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
    const struct index_request request = {.text = {.bytes = bytes, .length = length}};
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
    const struct index_request request = {
        .text = {.bytes = bytes, .length = length}, .frame_shift = 12, .job = &job};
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
    cr_assert(excerpt_make(&excerpt, &(struct text){.bytes = text, .length = length},
                           &(struct spans){items, SPANS, 0}, &job, &error));
    const struct span *kept = excerpt.spans.items;
    cr_assert_lt(kept[SPANS].start, length / 2);
    for (size_t span = 1; span < SPANS; span++) {
        const size_t before = minimum(items[span].start - items[span - 1].start, KEY_BYTES);
        const size_t after = minimum(length - items[span].start, KEY_BYTES);
        cr_assert_eq(minimum(kept[span].start - kept[span - 1].start, KEY_BYTES), before);
        cr_assert_eq(minimum(kept[SPANS].start - kept[span].start, KEY_BYTES), after);
        cr_assert_arr_eq(excerpt.bytes + kept[span].start - before,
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
        struct index_request request = {
            .text = {.bytes = bytes, .length = 1 + random_below(&random, 10000)},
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
        struct index_request request = {
            .text = {.bytes = bytes, .length = divide_up(length, segments)},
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
