/* What the plan of the frames promises at each level. */
#include "core/indexed.h"

#include "pack/common/policy.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static struct indexed *build_at(gammafs_level level, struct text text)
{
    const struct pack_policy policy = pack_policy_choose(level, text.length, 0);
    return indexed_build((struct index_request){.text = text, .policy = &policy.index}, 2,
                         GAMMAFS_KERNELS_AUTO);
}

Test(frames, each_level_gives_back_each_kind_of_text)
{
    struct random random = {1};
    for (enum text_kind kind = 0; kind < TEXT_KINDS; kind++) {
        const size_t length = 20000 + random_below(&random, 20000);
        uint8_t *bytes = make_text(kind, length, &random);
        const struct text text = {.bytes = bytes, .length = length};
        for (gammafs_level level = GAMMAFS_LEVEL_FAST; level <= GAMMAFS_LEVEL_BEST; level++) {
            struct indexed *indexed = build_at(level, text);
            expect_extractions(indexed, text, &random);
            expect_searches(indexed, text, 7, &random);
            indexed_close(indexed);
        }
        free(bytes);
    }
}

static uint64_t frame_at(const struct gamma_tree *tree, uint64_t position)
{
    gammafs_error error = {0};
    uint64_t index = 0;
    uint64_t end = 0;
    struct span span;
    struct slice slice;
    cr_assert(gamma_tree_span_at(tree, position, &index, &span, &end, &error));
    /* A pointer span has the offset of the next literal byte. */
    const uint64_t inside = span.source == SPAN_LITERAL ? position - span.start : 0;
    cr_assert(slices_find(&tree->literals->slices, span.literal + inside, &slice, &error));
    return slice.frame;
}

/* A version is longer than a frame at --level fast, so no frame there sees two of one stretch. */
Test(frames, versions_with_dense_edits_share_frames)
{
    enum {
        VERSION_BYTES = 160 << 10,
        VERSIONS = 4,
        BYTES_PER_EDIT = 150,
        PLACES = 20
    };
    struct random random = {2};
    uint8_t *bytes = malloc((size_t)VERSIONS * VERSION_BYTES);
    const struct text text = {.bytes = bytes, .length = (size_t)VERSIONS * VERSION_BYTES};
    cr_assert_not_null(bytes);
    for (size_t index = 0; index < text.length; index++)
        bytes[index] = index < VERSION_BYTES || random_below(&random, BYTES_PER_EDIT) == 0
                           ? (uint8_t)('a' + random_below(&random, 26))
                           : bytes[index - VERSION_BYTES];
    struct indexed *fast = build_at(GAMMAFS_LEVEL_FAST, text);
    struct indexed *normal = build_at(GAMMAFS_LEVEL_NORMAL, text);
    cr_expect_lt(container_image_bytes(normal->container),
                 container_image_bytes(fast->container) / 3 * 2);
    size_t shared = 0;
    for (uint64_t place = 0; place < PLACES; place++) {
        const uint64_t position = place * VERSION_BYTES / PLACES + 1000;
        shared += frame_at(normal->index->tree, position) ==
                  frame_at(normal->index->tree, text.length - VERSION_BYTES + position);
    }
    cr_expect_geq(shared, PLACES * 3 / 4);
    cr_expect_gt(normal->index->tree->literals->slices.frame_count, 1);
    expect_extractions(normal, text, &random);
    expect_searches(normal, text, 7, &random);
    indexed_close(fast);
    indexed_close(normal);
    free(bytes);
}

static uint64_t cached_frames(const struct literals *literals)
{
    uint64_t count = 0;
    for (uint64_t frame = 0; frame < literals->slices.frame_count; frame++)
        count += literals_cached(literals, frame);
    return count;
}

/* Each genome has some changed bases of its own, and a run of N, which copies itself. */
Test(frames, a_few_bytes_of_similar_genomes_need_no_whole_frame)
{
    enum {
        GENOME_BYTES = 10000,
        TEXT_BYTES = 200 * GENOME_BYTES,
        BYTES_PER_EDIT = 400,
        RUN_BYTES = 90,
        READ_BYTES = 150,
        READS = 40
    };
    struct random random = {3};
    uint8_t *bytes = malloc(TEXT_BYTES);
    const struct text text = {.bytes = bytes, .length = TEXT_BYTES};
    cr_assert_not_null(bytes);
    for (size_t index = 0; index < TEXT_BYTES; index++)
        bytes[index] = index < GENOME_BYTES || random_below(&random, BYTES_PER_EDIT) == 0
                           ? (uint8_t) "ACGT"[random_below(&random, 4)]
                           : bytes[index % GENOME_BYTES];
    for (size_t start = 0; start < TEXT_BYTES; start += GENOME_BYTES)
        memset(bytes + start + random_below(&random, GENOME_BYTES - RUN_BYTES), 'N', RUN_BYTES);
    struct indexed *indexed = build_at(GAMMAFS_LEVEL_NORMAL, text);
    gammafs_error error = {0};
    /* Building has verified the index, which filled its cache. */
    const struct kernels *kernels = indexed->index->kernels;
    text_index_close(indexed->index);
    indexed->index = text_index_open(indexed->container, kernels, 64 << 20, NULL, &error);
    cr_assert_not_null(indexed->index);
    const struct gamma_tree *tree = indexed->index->tree;
    for (size_t round = 0; round < READS; round++) {
        uint8_t found[READ_BYTES];
        const uint64_t position = random_below(&random, TEXT_BYTES - READ_BYTES);
        cr_assert(gamma_tree_extract(tree, position, READ_BYTES, found, &error));
        cr_expect_arr_eq(found, bytes + position, READ_BYTES);
    }
    cr_expect_leq(cached_frames(tree->literals), 1, "only the last frame may be short");
    uint8_t *all = malloc(TEXT_BYTES);
    cr_assert(all != NULL && gamma_tree_extract(tree, 0, TEXT_BYTES, all, &error));
    cr_expect_arr_eq(all, bytes, TEXT_BYTES);
    cr_expect_gt(cached_frames(tree->literals), 1);
    expect_searches(indexed, text, 7, &random);
    indexed_close(indexed);
    free(all);
    free(bytes);
}

/* Noise, runs, and copies of earlier bytes of every length and distance, from `start` on. */
static void fill_with_copies(uint8_t *bytes, size_t start, size_t end, struct random *random)
{
    const uint64_t letters = 2 + random_below(random, 255);
    for (size_t length = 0; start < end; start += length) {
        const uint64_t length_bits = random_below(random, random_below(random, 200) == 0 ? 16 : 8);
        length = minimum(end - start, 1 + random_below(random, UINT64_C(1) << length_bits));
        const uint64_t far = UINT64_C(1) << random_below(random, 20);
        const size_t distance =
            random_below(random, 5) == 0 ? 0 : minimum(start, 1 + random_below(random, far));
        for (size_t index = start; index < start + length; index++)
            bytes[index] =
                distance == 0 ? (uint8_t)random_below(random, letters) : bytes[index - distance];
    }
}

Test(frames, zstd_decodes_the_sequences_of_the_parser)
{
    enum {
        DICTIONARY_BYTES = 5000,
        MOST_BYTES = 300 << 10
    };
    const struct frame_strength strengths[FRAME_EFFORTS] = {
        {1, {0, 0}}, {1, {1, 1}}, {1, {3, 2}}, {1, {MOST_CANDIDATES, MOST_CANDIDATES}}};
    const size_t lengths[] = {
        1, 2, 3, 7, 17, 300, 2049, 5000, 20000, 1 << 17, (1 << 17) + 1, MOST_BYTES};
    struct random random = {29};
    uint8_t *bytes = malloc(DICTIONARY_BYTES + MOST_BYTES);
    uint8_t *decoded = malloc(MOST_BYTES);
    ZSTD_DCtx *context = ZSTD_createDCtx();
    cr_assert(bytes != NULL && decoded != NULL && context != NULL);
    for (size_t start = 0; start <= DICTIONARY_BYTES; start += DICTIONARY_BYTES) {
        gammafs_error error = {0};
        struct frame_coding coding;
        struct encoder encoder = {0};
        struct buffer chunk = {0};
        fill_with_copies(bytes, 0, start, &random);
        cr_assert(
            frame_coding_start(&coding, strengths, 16, (gammafs_bytes){bytes, start}, &error));
        uint64_t sizes[FRAME_EFFORTS] = {0};
        for (size_t round = 0; round < sizeof lengths / sizeof *lengths; round++) {
            const gammafs_bytes frame = {bytes + start, lengths[round]};
            fill_with_copies(bytes, start, start + frame.length, &random);
            for (enum frame_effort effort = 0; effort < FRAME_EFFORTS; effort++) {
                cr_assert(zstd_codec.encode(&encoder, &coding, effort, frame, &chunk, &error), "%s",
                          error.message);
                cr_assert_eq(ZSTD_decompress_usingDict(context, decoded, MOST_BYTES,
                                                       chunk.bytes + 1, chunk.length - 1, bytes,
                                                       start),
                             frame.length);
                cr_assert(memcmp(decoded, frame.bytes, frame.length) == 0);
                sizes[effort] += chunk.length;
            }
        }
        cr_expect_lt(sizes[FRAME_LIGHT], sizes[FRAME_QUICK]);
        cr_expect_lt(sizes[FRAME_THOROUGH], sizes[FRAME_QUICK]);
        buffer_free(&chunk);
        encoder_free(&encoder);
        frame_coding_free(&coding);
    }
    ZSTD_freeDCtx(context);
    free(decoded);
    free(bytes);
}
