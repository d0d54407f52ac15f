/* A text gives the same bytes and the same index from memory, from a file and from pieces. */
#include "core/indexed.h"
#include "support/file.h"
#include "support/fixture.h"
#include "text_index/text/text.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FILES = 3,
    FILE_BYTES = 1 << 20,
    HOLE_START = 256 << 10,
    HOLE_END = 512 << 10,
    /* The mapped ranges start within a page, and past the first. */
    RANGE_START = 5000,
    TEXT_BYTES = FILE_BYTES - RANGE_START,
    LONGEST_JUMP = 40000,
    JUMPS = 2000
};

struct scene {
    struct fixture fixture;
    uint8_t *files[FILES];
    struct file_range ranges[FILES];
    struct mapping mapping;
    struct text_pieces pieces;
    struct text text;
    uint8_t *bytes; /* what the text must give */
};

/* No process fits in the budget, so the pages are dropped at every look. */
static void map_files(struct scene *scene, struct random *random)
{
    gammafs_error error = {0};
    *scene = (struct scene){.bytes = malloc(TEXT_BYTES)};
    cr_assert_not_null(scene->bytes);
    fixture_begin(&scene->fixture);
    for (size_t file = 0; file < FILES; file++) {
        uint8_t *bytes = scene->files[file] = make_text(TEXT_VERSIONS, FILE_BYTES, random);
        memset(bytes + HOLE_START, 0, HOLE_END - HOLE_START);
        const int descriptor = file_open_scratch(scene->fixture.directory, &error);
        cr_assert(descriptor >= 0 &&
                      file_write_at(descriptor, "text", bytes, HOLE_START, 0, &error) &&
                      file_write_at(descriptor, "text", bytes + HOLE_END, FILE_BYTES - HOLE_END,
                                    HOLE_END, &error),
                  "%s", error.message);
        scene->ranges[file] = (struct file_range){descriptor, RANGE_START, TEXT_BYTES};
    }
    cr_assert(mapping_open(&scene->mapping, scene->ranges, FILES, 1, &error), "%s", error.message);
    mapping_relieve(&scene->mapping);
}

static void begin_in_one_file(struct scene *scene, struct random *random)
{
    map_files(scene, random);
    memcpy(scene->bytes, scene->files[0] + RANGE_START, TEXT_BYTES);
    scene->text = (struct text){.bytes = scene->mapping.bytes,
                                .length = TEXT_BYTES,
                                .mapping = &scene->mapping,
                                .offset = RANGE_START};
}

/* The second half of the text takes the pieces of the first again, as versions of a file do. */
static void begin_in_pieces(struct scene *scene, struct random *random)
{
    gammafs_error error = {0};
    map_files(scene, random);
    struct text_pieces *pieces = &scene->pieces;
    pieces->items = calloc(TEXT_BYTES + 1, sizeof *pieces->items);
    cr_assert_not_null(pieces->items);
    struct random choices = *random;
    for (size_t start = 0, length = 0; start < TEXT_BYTES; start += length) {
        if (start >= TEXT_BYTES / 2 && start - length < TEXT_BYTES / 2)
            choices = *random;
        const size_t file = random_below(&choices, FILES);
        length = 1 + random_below(&choices, power_of_two(random_below(&choices, 16)));
        const size_t offset = RANGE_START + random_below(&choices, TEXT_BYTES - length);
        length = minimum(length + (pieces->count % 50 == 0 && offset + length < FILE_BYTES),
                         TEXT_BYTES - start);
        memcpy(scene->bytes + start, scene->files[file] + offset, length);
        pieces->items[pieces->count++] = (struct text_piece){start, mapping_place(file, offset)};
    }
    pieces->items[pieces->count++].start = TEXT_BYTES;
    cr_assert(start_directory_make(
        &pieces->directory, SORTED_KEYS(pieces->items, pieces->count, start), TEXT_BYTES, &error));
    scene->text = (struct text){.length = TEXT_BYTES, .mapping = &scene->mapping, .pieces = pieces};
}

static void end(struct scene *scene)
{
    mapping_close(&scene->mapping);
    for (size_t file = 0; file < FILES; file++) {
        close(scene->ranges[file].descriptor);
        free(scene->files[file]);
    }
    free(scene->pieces.items);
    free(scene->pieces.directory.entries);
    free(scene->bytes);
    fixture_end(&scene->fixture);
}

static void expect_jumps(const struct text *text, const uint8_t *expected, struct random *random)
{
    uint32_t copied = 0;
    for (uint32_t jump = 0; jump < JUMPS; jump++) {
        uint8_t room[LONGEST_JUMP];
        const size_t length = random_below(random, jump % 2 == 0 ? LONGEST_JUMP : 20);
        const size_t start =
            jump % 100 == 0 ? text->length - length : random_below(random, text->length - length);
        const uint8_t *bytes = text_fetch(text, start, length, room);
        cr_assert(memcmp(bytes, expected + start, length) == 0, "at %zu", start);
        copied += bytes == room;
    }
    cr_assert(copied > 0 && copied < JUMPS, "%u were copied", copied);
}

/* Compares each of some positions with the next one that has the same eight bytes. */
static void expect_comparisons(const struct text *text, const uint8_t *expected,
                               struct random *random)
{
    for (uint32_t round = 0; round < 300; round++) {
        const size_t first = random_below(random, text->length / 2);
        const size_t from = round % 2 == 0 ? first + 1 : text->length / 2;
        const uint8_t *found = memmem(expected + from, text->length - from, expected + first, 8);
        const size_t second = found == NULL ? from : (size_t)(found - expected);
        size_t after = 0;
        size_t before = 0;
        while (second + after < text->length && expected[first + after] == expected[second + after])
            after++;
        while (before < first && expected[first - before - 1] == expected[second - before - 1])
            before++;
        cr_assert_eq(text_common_prefix(text, first, second, text->length - second), after);
        cr_assert_eq(text_common_prefix(text, first, second, after / 2), after / 2);
        cr_assert_eq(text_common_suffix(text, first, second, first), before);
        cr_assert_eq(text_common_suffix(text, first, second, before / 2), before / 2);
        cr_assert(text_ranges_are_equal(text, first, second, after));
        cr_assert(second + after == text->length ||
                  !text_ranges_are_equal(text, first, second, after + 1));
    }
}

Test(text, a_file_and_pieces_give_their_bytes)
{
    struct random random = {2};
    for (int in_pieces = 0; in_pieces < 2; in_pieces++) {
        struct scene scene;
        (in_pieces ? begin_in_pieces : begin_in_one_file)(&scene, &random);
        const size_t skipped = 777;
        const struct text suffix = text_suffix(scene.text, skipped);
        expect_jumps(&suffix, scene.bytes + skipped, &random);
        expect_comparisons(&suffix, scene.bytes + skipped, &random);
        end(&scene);
    }
}

Test(text, a_place_that_is_visited_often_is_mapped)
{
    struct random random = {3};
    struct scene scene;
    begin_in_one_file(&scene, &random);
    uint8_t room[8];
    const uint8_t *bytes = NULL;
    for (uint32_t jump = 0; jump < JUMPS; jump++)
        bytes = text_fetch(&scene.text, 0, sizeof room, room);
    cr_assert_eq(bytes, scene.mapping.bytes);
    end(&scene);
}

Test(text, pieces_give_the_index_of_the_same_bytes_in_memory)
{
    struct random random = {4};
    struct scene scene;
    begin_in_pieces(&scene, &random);
    const struct text plain = {.bytes = scene.bytes, .length = TEXT_BYTES};
    struct indexed *of_pieces =
        indexed_build((struct index_request){.text = scene.text}, 2, GAMMAFS_KERNELS_AUTO);
    struct indexed *of_plain = indexed_build(
        (struct index_request){.text = plain, .attractor = "stream"}, 2, GAMMAFS_KERNELS_AUTO);
    cr_assert_eq(indexed_digest(of_pieces), indexed_digest(of_plain));
    expect_extractions(of_pieces, plain, &random);
    indexed_close(of_pieces);
    indexed_close(of_plain);
    end(&scene);
}
