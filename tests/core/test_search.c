/* Extraction and search against brute force, over every kind of text and tree. */
#include "core/indexed.h"

#include "text_index/locate/locate.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static void check_text(enum text_kind kind, size_t length, struct index_request request,
                       struct random *random)
{
    uint8_t *bytes = make_text(kind, length, random);
    request.text = (struct text){.bytes = bytes, .length = length};
    const gammafs_kernels kernels =
        random_below(random, 2) == 0 ? GAMMAFS_KERNELS_PORTABLE : GAMMAFS_KERNELS_AUTO;
    struct indexed *indexed =
        indexed_build(request, 1 + (uint32_t)random_below(random, 3), kernels);
    expect_extractions(indexed, request.text, random);
    expect_searches(indexed, request.text, 35, random);
    indexed_close(indexed);
    free(bytes);
}

static void check_leaf_lengths(const char *attractor, uint64_t seed)
{
    static const uint64_t leaves[] = {1, 2, 8, 32, 256, 0};
    struct random random = {seed};
    for (enum text_kind kind = 0; kind < TEXT_KINDS; kind++)
        for (size_t leaf = 0; leaf < sizeof leaves / sizeof *leaves; leaf++)
            check_text(kind, 1 + random_below(&random, 12000),
                       (struct index_request){.attractor = attractor,
                                              .leaf_bytes = leaves[leaf],
                                              .frame_shift = 6 + (uint32_t)random_below(&random, 5),
                                              .stripe_frames = 64},
                       &random);
}

Test(search, lz77_with_every_leaf_length)
{
    check_leaf_lengths("lz77", 1);
}

Test(search, stream_with_every_leaf_length)
{
    check_leaf_lengths("stream", 2);
}

Test(search, sources_that_lie_to_the_right)
{
    check_leaf_lengths("bwt", 3);
}

Test(search, tiny_texts)
{
    struct random random = {4};
    for (size_t length = 0; length < 40; length++)
        check_text((enum text_kind)(length % TEXT_KINDS), length,
                   (struct index_request){.leaf_bytes = length % 3}, &random);
}

Test(search, default_frames_with_a_dictionary_and_bases)
{
    struct random random = {5};
    check_text(TEXT_VERSIONS, 1500000, (struct index_request){.attractor = "stream"}, &random);
    check_text(TEXT_GENOMES, 1500000, (struct index_request){.attractor = "stream"}, &random);
}

/* Patterns that reach over several segments, some of which have only a byte or two. */
Test(search, across_the_edges_of_segments)
{
    struct random random = {12};
    for (enum text_kind kind = 0; kind < TEXT_KINDS; kind++) {
        uint8_t *bytes = make_text(kind, 20000, &random);
        struct index_request request = {.text = {.bytes = bytes, .length = 3000},
                                        .leaf_bytes = (uint64_t)(kind % 2 * 4),
                                        .frame_shift = 7};
        struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
        for (size_t step = 0; step < 7; step++) {
            request.text.length += 1 + random_below(&random, step % 3 == 1 ? 2 : 3000);
            indexed = indexed_grow(indexed, request, &random);
        }
        cr_assert_gt(indexed->index->segment_count, 2);
        expect_searches(indexed, request.text, 70, &random);
        indexed_close(indexed);
        free(bytes);
    }
}

Test(search, a_probe_without_memory_derives_no_sources)
{
    struct random random = {13};
    const size_t length = 20000;
    const size_t probe_bytes = 48;
    uint8_t *bytes = make_text(TEXT_GENOMES, length, &random);
    const struct index_request request = {.text = {.bytes = bytes, .length = length},
                                          .leaf_bytes = 2};
    struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
    const struct sources *sources = indexed->index->sources;
    cr_assert(!sources->is_stored);
    for (uint64_t memory = 0; memory <= 1 << 30; memory += 1 << 30) {
        const struct job job = {.threads = 1, .memory = memory};
        for (size_t round = 0; round < 20; round++) {
            gammafs_error error;
            error_clear(&error);
            const gammafs_bytes probe = {bytes + random_below(&random, length - probe_bytes),
                                         probe_bytes};
            const uint64_t found = locate_latest(indexed->index, probe, length, NULL, &job, &error);
            cr_assert(found > 0 && found - 1 + probe_bytes <= length);
            cr_assert_arr_eq(bytes + found - 1, probe.bytes, probe_bytes);
        }
        cr_assert_eq(sources->is_ready, memory > 0);
    }
    indexed_close(indexed);
    free(bytes);
}

Test(search, weak_fingerprints_change_no_answer)
{
    struct random random = {6};
    for (enum text_kind kind = 0; kind < TEXT_KINDS; kind++)
        check_text(kind, 6000,
                   (struct index_request){.leaf_bytes = 4, .fingerprint_bits = 1 + kind % 3},
                   &random);
}

Test(search, a_selective_pattern_scans_few_frames)
{
    struct random random = {7};
    const size_t length = 1000000;
    uint8_t *bytes = make_text(TEXT_VERSIONS, length, &random);
    const struct index_request request = {.text = {.bytes = bytes, .length = length},
                                          .frame_shift = 10};
    struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
    uint64_t scanned = 0;
    for (size_t round = 0; round < 20; round++)
        scanned += expect_occurrences(indexed, request.text,
                                      bytes + random_below(&random, length - 32), 32, false)
                       .frames_scanned;
    cr_assert_lt(scanned / 20, indexed->index->map.frames / 10);
    indexed_close(indexed);
    free(bytes);
}

Test(search, long_periodic_patterns)
{
    struct random random = {8};
    const size_t length = 60000;
    for (enum text_kind kind = TEXT_PERIODIC; kind <= TEXT_ONE_RUN; kind++) {
        uint8_t *bytes = make_text(kind, length, &random);
        bytes[length / 2] ^= 1;
        const struct index_request request = {.text = {.bytes = bytes, .length = length}};
        struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
        expect_occurrences(indexed, request.text, bytes + 100, 9000, false);
        expect_occurrences(indexed, request.text, bytes + length / 2 - 8000, 9000, false);
        expect_occurrences(indexed, request.text, bytes, length, true);
        indexed_close(indexed);
        free(bytes);
    }
}

Test(search, fingerprints_take_over_from_near_misses)
{
    enum {
        VERSION = 20000,
        VERSIONS = 12
    };
    struct random random = {9};
    const size_t length = (size_t)VERSION * VERSIONS;
    uint8_t *bytes = make_text(TEXT_RANDOM, length, &random);
    for (size_t version = 1; version < VERSIONS; version++) {
        memcpy(bytes + version * VERSION, bytes, VERSION);
        bytes[version * VERSION + VERSION - 1000 - version] ^= 1;
    }
    const struct index_request request = {.text = {.bytes = bytes, .length = length}};
    struct indexed *indexed = indexed_build(request, 1, GAMMAFS_KERNELS_AUTO);
    uint64_t rejections = 0;
    for (size_t version = 0; version < VERSIONS; version++)
        rejections +=
            expect_occurrences(indexed, request.text, bytes + version * VERSION, VERSION, false)
                .fingerprint_rejections;
    cr_assert_gt(rejections, 0);
    indexed_close(indexed);
    free(bytes);
}

/* Matches the windows of `*context` bytes whose first and last bytes are equal. */
static bool match_ends(const void *context, const uint8_t *bytes, size_t length,
                       struct numbers *offsets, gammafs_error *error)
{
    const size_t window = *(const size_t *)context;
    for (size_t offset = 0; offset + window <= length; offset++)
        if (bytes[offset] == bytes[offset + window - 1] && !numbers_push(offsets, offset, error))
            return false;
    return true;
}

Test(search, any_matcher_finds_each_window_once)
{
    static const size_t windows[] = {1, 2, 20, 64, 65, 700};
    struct random random = {10};
    const size_t length = 50000;
    uint8_t *bytes = make_text(TEXT_GENOMES, length, &random);
    struct index_request request = {
        .text = {.bytes = bytes, .length = 30000}, .leaf_bytes = 4, .frame_shift = 8};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    for (uint64_t added = 10; request.text.length < length; added *= 44) {
        request.text.length = minimum(length, request.text.length + added);
        indexed = indexed_grow(indexed, request, &random);
    }
    gammafs_error error;
    error_clear(&error);
    const struct job job = {.threads = 2};
    for (size_t index = 0; index < sizeof windows / sizeof *windows; index++) {
        struct numbers expected = {0};
        struct numbers found = {0};
        const struct locate_request search = {
            .length = windows[index], .job = &job, .sink = collect_positions, .context = &found};
        cr_assert(match_ends(&windows[index], bytes, length, &expected, &error));
        cr_assert_eq(locate_matching(indexed->index, &search, match_ends, &windows[index], &error),
                     FLOW_CONTINUE);
        cr_assert(numbers_sort(found.values, found.count, &error));
        cr_assert_eq(found.count, expected.count);
        cr_assert_eq(memcmp(found.values, expected.values, found.count * sizeof(uint64_t)), 0);
        numbers_free(&expected);
        numbers_free(&found);
    }
    indexed_close(indexed);
    free(bytes);
}

Test(search, the_trie_encloses_each_range)
{
    struct random random = {11};
    const size_t length = 200000;
    uint8_t *bytes = make_text(TEXT_VERSIONS, length, &random);
    struct indexed *indexed = indexed_build(
        (struct index_request){.text = {.bytes = bytes, .length = length}, .leaf_bytes = 4}, 1,
        GAMMAFS_KERNELS_AUTO);
    const struct boundaries *boundaries = indexed->index->boundaries;
    gammafs_error error;
    error_clear(&error);
    const uint64_t count = boundaries->points.count;
    size_t enclosed = 0;
    for (size_t round = 0; round < 200; round++) {
        const uint64_t rank = random_below(&random, count);
        const uint64_t span =
            column_get(&boundaries->points, grid_row(&boundaries->grid, rank, &error), &error);
        uint8_t key[KEY_BYTES];
        uint64_t pivots[TRIE_PIVOTS];
        const uint64_t start = gamma_tree_span_start(indexed->index->tree, span, &error);
        key_fill(SIDE_X, bytes + start, length - start, key, KEY_BYTES);
        size_t proposed =
            zfast_trie_pivots(&boundaries->tries[SIDE_X], key, KEY_BYTES, pivots, &error);
        while (proposed > 0 &&
               pivots[proposed - 1] + TRIE_SAMPLE - rank > 2 * (uint64_t)TRIE_SAMPLE)
            proposed--;
        enclosed += proposed > 0;
    }
    /* A signature may collide, which the comparisons then put right. */
    cr_assert_gt(count, 40 * (uint64_t)TRIE_SAMPLE);
    cr_assert_geq(enclosed, 190, "%zu", enclosed);
    indexed_close(indexed);
    free(bytes);
}
