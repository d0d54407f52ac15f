/* Whatever the attractor and the leaf length, the public API gives the same bytes and hits. */
#include "oracle.h"
#include "schemes.h"
#include "support/fixture.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FILE_COUNT = 3,
    MAX_BYTES = 3000,
    PATTERNS = 25
};

/* Files that are slices of one text, so that they share much. */
struct collection {
    struct fixture fixture;
    uint8_t bytes[MAX_BYTES];
    size_t length;
    struct interval files[FILE_COUNT];
    uint8_t text_bytes[FILE_COUNT * (MAX_BYTES + 1)];
    struct text text;
    char kind[2 * PATH_MAX];
};

static void collection_begin(struct collection *collection, struct random *random, size_t length)
{
    fixture_begin(&collection->fixture);
    collection->length = length;
    make_text(random, collection->bytes, length);
    for (size_t index = 0; index < FILE_COUNT; index++) {
        const size_t start = random_below(random, length);
        const size_t end = start + 1 + random_below(random, length - start);
        collection->files[index] = (struct interval){start, end};
        fixture_write(&collection->fixture, (char[]){(char)('a' + index), '\0'},
                      collection->bytes + start, end - start);
    }
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/text", collection->fixture.directory);
    gammafs_error error;
    fixture_check(gammafs_pack(&(gammafs_source){.path = collection->fixture.source}, NULL,
                               &(gammafs_pack_options){.text_path = path, .raw = true}, NULL,
                               &error),
                  &error);
    FILE *file = fopen(path, "rbe");
    cr_assert_not_null(file);
    collection->text.bytes = collection->text_bytes;
    collection->text.length = fread(collection->text_bytes, 1, sizeof collection->text_bytes, file);
    cr_assert_eq(fclose(file), 0);
}

/* Saves and frees `content`, and gives the value of --attractor. */
static const char *save_scheme(struct collection *collection, const char *name,
                               struct buffer *content)
{
    snprintf(collection->kind, sizeof collection->kind, "%s:%s/scheme", name,
             collection->fixture.directory);
    fixture_write(&collection->fixture, "../scheme", content->bytes, content->length);
    buffer_free(content);
    return collection->kind;
}

static bool keep_hits(void *context, const gammafs_hit *hits, size_t count)
{
    gammafs_error error = {0};
    for (size_t index = 0; index < count; index++)
        numbers_push(context, hits[index].entry << 32 | hits[index].offset, &error);
    return !failed(&error);
}

static bool has_right_hits(const struct collection *collection, gammafs_pattern pattern)
{
    struct numbers hits = {0};
    gammafs_error error;
    const gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    fixture_check(gammafs_search(collection->fixture.image, &query, keep_hits, &hits, NULL, &error),
                  &error);
    size_t next = 0;
    bool right = true;
    for (uint64_t index = 0; index < FILE_COUNT; index++) {
        const struct interval file = collection->files[index];
        for (size_t start = file.start; start + pattern.length <= file.end; start++) {
            if (memcmp(collection->bytes + start, pattern.bytes, pattern.length) == 0)
                right &= next < hits.count &&
                         hits.values[next++] == ((index + 1) << 32 | (start - file.start));
        }
    }
    right &= next == hits.count;
    numbers_free(&hits);
    return right;
}

static void expect_right_image(const struct collection *collection, struct random *random,
                               const gammafs_pack_options *options)
{
    gammafs_error error;
    fixture_check(gammafs_verify(collection->fixture.image, &(gammafs_verify_options){0}, &error),
                  &error);
    bool right = true;
    for (size_t index = 0; index < FILE_COUNT; index++) {
        const struct interval file = collection->files[index];
        size_t length = 0;
        uint8_t *bytes =
            fixture_read(&collection->fixture, (char[]){(char)('a' + index), '\0'}, &length);
        right &= length == file.end - file.start &&
                 memcmp(bytes, collection->bytes + file.start, length) == 0;
        free(bytes);
    }
    for (size_t index = 0; index < PATTERNS; index++) {
        const size_t start = random_below(random, collection->length);
        const size_t length = minimum(1 + index * index / 3, collection->length - start);
        right &=
            has_right_hits(collection, (gammafs_pattern){collection->bytes + start, length, 0});
    }
    cr_assert(right, "%s, leaves of %" PRIu64, options->attractor, options->leaf_bytes);
}

static void try_every_leaf(struct collection *collection, struct random *random, const char *kind)
{
    static const uint64_t leaves[] = {1, 2, 8, 64, 65536};
    for (size_t index = 0; index < sizeof leaves / sizeof *leaves; index++) {
        const gammafs_pack_options options = {
            .attractor = kind, .leaf_bytes = leaves[index], .threads = 1, .raw = true};
        gammafs_info info;
        gammafs_get_info(fixture_pack(&collection->fixture, &options), &info);
        cr_assert(strncmp(info.attractor, kind, strcspn(kind, ":")) == 0, "%s", info.attractor);
        cr_assert(info.leaf_bytes == leaves[index] && info.text_bytes == collection->text.length);
        expect_right_image(collection, random, &options);
    }
}

Test(images, every_attractor_and_leaf_length_gives_the_same_bytes_and_hits)
{
    static const char *const computed[] = {"lz77", "stream", "bwt", "grammar"};
    static struct collection collection;
    for (uint64_t seed = 3 - random_rounds(3); seed < 3; seed++) {
        struct random random = {seed};
        collection_begin(&collection, &random, MAX_BYTES >> (2 * seed));
        for (size_t index = 0; index < sizeof computed / sizeof *computed; index++)
            try_every_leaf(&collection, &random, computed[index]);
        struct buffer file = {0};
        write_positions(collection.text, &file);
        try_every_leaf(&collection, &random, save_scheme(&collection, "positions", &file));
        write_macro(collection.text, &file);
        try_every_leaf(&collection, &random, save_scheme(&collection, "macro", &file));
        write_collage(collection.text, &file);
        try_every_leaf(&collection, &random, save_scheme(&collection, "collage", &file));
        fixture_end(&collection.fixture);
    }
}

/* Gives true if the pack accepted the set of positions. */
static bool try_random_set(struct collection *collection, struct random *random)
{
    struct attractor set = {0};
    struct buffer file = {0};
    gammafs_error error = {0};
    const uint64_t spacing = power_of_two(1 + (uint32_t)random_below(random, 7));
    for (uint64_t position = random_below(random, minimum(spacing, collection->text.length));
         position < collection->text.length; position += 1 + random_below(random, spacing)) {
        append_line(&file, "%" PRIu64, position);
        cr_assert(attractor_add(&set, position, position + 1, &error));
    }
    const gammafs_pack_options options = {.attractor = save_scheme(collection, "positions", &file),
                                          .leaf_bytes = power_of_two(random_below(random, 4)),
                                          .threads = 1,
                                          .raw = true};
    const char *path = collection->fixture.image_path;
    unlink(path);
    if (gammafs_pack(&(gammafs_source){.path = collection->fixture.source}, path, &options, NULL,
                     &error) == GAMMAFS_OK) {
        fixture_open(&collection->fixture, NULL);
        expect_right_image(collection, random, &options);
    } else {
        cr_assert(error.status == GAMMAFS_ERROR_INPUT && strstr(error.message, "block") != NULL,
                  "%s", error.message);
        cr_assert_neq(access(path, F_OK), 0, "a refusal left an image");
        cr_assert_not(is_attractor(collection->text, &set), "an attractor was refused");
    }
    attractor_free(&set);
    return !failed(&error);
}

Test(images, a_wrong_set_is_refused_or_gives_a_right_image)
{
    static struct collection collection;
    size_t taken = 0;
    const size_t seeds = random_rounds(12);
    for (uint64_t seed = 0; seed < seeds; seed++) {
        struct random random = {seed};
        collection_begin(&collection, &random, 400);
        for (size_t index = 0; index < 10; index++)
            taken += try_random_set(&collection, &random);
        fixture_end(&collection.fixture);
    }
    cr_assert(taken >= 10 && taken + 10 <= 10 * seeds, "%zu of %zu were taken", taken, 10 * seeds);
}
