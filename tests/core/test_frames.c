/* What the plan of the frames promises at each level. */
#include "core/indexed.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static struct indexed *build_at(gammafs_level level, struct text text)
{
    return indexed_build((struct index_request){.text = text, .level = level}, 2,
                         GAMMAFS_KERNELS_AUTO);
}

Test(frames, each_level_gives_back_each_kind_of_text)
{
    struct random random = {1};
    for (enum text_kind kind = 0; kind < TEXT_KINDS; kind++) {
        const size_t length = 20000 + random_below(&random, 20000);
        uint8_t *bytes = make_text(kind, length, &random);
        const struct text text = {bytes, length};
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
    const struct text text = {bytes, (size_t)VERSIONS * VERSION_BYTES};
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
