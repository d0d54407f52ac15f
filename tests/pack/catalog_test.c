/* The packed tree and the table of contents, against the source tree and brute force. */
#include "catalog/cursor.h"
#include "catalog/rules.h"
#include "content/contents.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "image/image.h"
#include "source_tree.h"
#include "support/bits.h"
#include "support/memory.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static struct fixture fixture;
static gammafs_error error;

static void begin(void)
{
    umask(022);
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(catalog, .init = begin, .fini = end);

static void write_snapshots(uint64_t seed)
{
    struct random random = {seed};
    source_tree_write_snapshot(&fixture, "1.9", &random);
    source_tree_write_snapshot(&fixture, "1.10", &random);
    source_tree_write_snapshot(&fixture, "2.0~rc1", &random);
}

Test(catalog, equals_its_source)
{
    write_snapshots(1);
    fixture_pack(&fixture, NULL);
    source_tree_expect_equal(&fixture);
    fixture_pack(&fixture, &(gammafs_pack_options){.raw = true, .leaf_bytes = 4});
    source_tree_expect_equal(&fixture);
}

Test(catalog, a_subtree_is_a_range_of_entries)
{
    write_snapshots(2);
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    gammafs_info info;
    gammafs_get_info(image, &info);
    for (gammafs_entry entry = 0; entry < info.entries; entry++) {
        gammafs_stat stat;
        gammafs_entry child = 0;
        gammafs_entry next = entry + 1;
        fixture_check(gammafs_get_stat(image, entry, &stat, &error), &error);
        for (uint64_t index = 0; index < stat.children; index++) {
            fixture_check(gammafs_get_child(image, entry, index, &child, &error), &error);
            struct cursor cursor;
            cr_assert(cursor_open(&cursor, image->catalog, child, &error));
            cr_assert(child == next && cursor.parent == entry);
            next = cursor.end;
        }
        cr_assert(next == stat.subtree_end && gammafs_get_child(image, entry, stat.children, &child,
                                                                &error) == GAMMAFS_ERROR_NOT_FOUND);
    }
}

Test(catalog, the_image_does_not_depend_on_the_threads)
{
    write_snapshots(3);
    size_t lengths[2];
    uint8_t *images[2];
    for (uint32_t round = 0; round < 2; round++) {
        fixture_pack(&fixture, &(gammafs_pack_options){.threads = 1 + 19 * round});
        images[round] = source_tree_read_file(fixture.image_path, &lengths[round]);
    }
    cr_assert(lengths[0] == lengths[1] && memcmp(images[0], images[1], lengths[0]) == 0);
    free(images[0]);
    free(images[1]);
}

Test(catalog, versions_of_a_file_are_neighbours_in_the_text)
{
    static const char expected[] = "top\0a2\0a10\0d/x2\0d/x10\0z2\0z10";
    fixture_write_text(&fixture, "v2/a", "a2");
    fixture_write_text(&fixture, "v2/d/x", "d/x2");
    fixture_write_text(&fixture, "v2/z", "z2");
    fixture_write_text(&fixture, "v10/a", "a10");
    fixture_write_text(&fixture, "v10/b", "z2");
    fixture_write_text(&fixture, "v10/d/x", "d/x10");
    fixture_write_text(&fixture, "v10/z", "z10");
    fixture_write_text(&fixture, "w", "top");
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    char text[sizeof expected];
    gammafs_info info;
    gammafs_get_info(image, &info);
    cr_assert_eq(info.text_bytes, sizeof expected);
    fixture_check(gammafs_read_text(image, 0, text, sizeof text, &error), &error);
    cr_assert_arr_eq(text, expected, sizeof expected);
}

static void expect_newline_counts(const char *name, const uint8_t *bytes, size_t length)
{
    const gammafs_image *image = fixture.image;
    const uint64_t number = catalog_content(image->catalog, fixture_entry(&fixture, name), &error);
    struct content content;
    cr_assert(content_get(image->contents, number, &content, &error));
    uint64_t expected = 0;
    for (size_t offset = 0; offset <= length; offset++) {
        const uint64_t position = content.text_start + offset;
        uint64_t newlines = 0;
        if (offset % 4999 == 0 || offset + 1 >= length || (position + 1) % NEWLINE_SAMPLE_BYTES < 3)
            cr_assert(
                content_newlines_before(image->contents, &content, offset, &newlines, &error) &&
                    newlines == expected &&
                    content_at(image->contents, position, offset % 7, &error) == number,
                "%s:%zu", name, offset);
        expected += offset < length && bytes[offset] == '\n';
    }
}

Test(catalog, newline_counts_hold_on_both_sides_of_every_sample)
{
    /* A separator on a sample, a file that starts on one, and one that passes several. */
    static const size_t lengths[] = {NEWLINE_SAMPLE_BYTES, NEWLINE_SAMPLE_BYTES - 2, 1, 100000, 9};
    static uint8_t bytes[5][100000];
    char names[5][2] = {"a", "b", "c", "d", "e"};
    for (size_t index = 0; index < 5; index++) {
        source_tree_fill_with_words(bytes[index], lengths[index], index);
        fixture_write(&fixture, names[index], bytes[index], lengths[index]);
    }
    fixture_pack(&fixture, NULL);
    for (size_t index = 0; index < 5; index++)
        expect_newline_counts(names[index], bytes[index], lengths[index]);
}

Test(catalog, paths_resolve_as_in_a_file_system)
{
    fixture_write_text(&fixture, "a/b", "text");
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    gammafs_entry entry = 0;
    cr_assert_eq(fixture_entry(&fixture, "/./a//../a/b"), 2);
    cr_assert_eq(fixture_entry(&fixture, "a/"), 1);
    cr_assert_eq(fixture_entry(&fixture, ""), GAMMAFS_ROOT);
    cr_assert_eq(gammafs_resolve(image, "a/b/", &entry, &error), GAMMAFS_ERROR_NOT_FOUND);
    cr_assert_eq(gammafs_resolve(image, "a/b/..", &entry, &error), GAMMAFS_ERROR_NOT_FOUND);
    cr_assert_eq(gammafs_lookup(image, GAMMAFS_ROOT, "", &entry, &error), GAMMAFS_ERROR_NOT_FOUND);
    bool found = false;
    cr_assert(gammafs_has_name(image, "b", &found, &error) == GAMMAFS_OK && found);
    cr_assert(gammafs_has_name(image, "c", &found, &error) == GAMMAFS_OK && !found);
}

Test(catalog, wrong_calls_are_refused)
{
    fixture_write_text(&fixture, "a/b", "text");
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    gammafs_stat stat;
    gammafs_bytes target;
    char *path = NULL;
    char byte = 0;
    size_t received = 1;
    cr_assert_eq(gammafs_get_stat(image, 3, &stat, &error), GAMMAFS_ERROR_ARGUMENT);
    cr_assert_eq(gammafs_get_path(image, 2, 1, &path, &error), GAMMAFS_ERROR_ARGUMENT);
    cr_assert_eq(gammafs_get_link_target(image, 2, &target, &error), GAMMAFS_ERROR_ARGUMENT);
    cr_assert_eq(gammafs_get_xattr(image, 2, 0, &target, &target, &error), GAMMAFS_ERROR_NOT_FOUND);
    cr_assert_eq(gammafs_read(image, 1, 0, &byte, 1, &received, &error), GAMMAFS_ERROR_ARGUMENT);
    cr_assert(gammafs_read(image, 2, UINT64_MAX, &byte, 1, &received, &error) == GAMMAFS_OK &&
              received == 0);
}

static int compare(const void *first, const void *second)
{
    return catalog_compare_names(bytes_of(first), bytes_of(second));
}

/* A lookup is a binary search, so the order must be total on every name, not only on usual ones. */
Test(catalog, the_order_of_names_is_total)
{
    static char names[1500][8];
    const size_t count = sizeof names / sizeof *names;
    struct random random = {4};
    for (size_t index = 0; index < count; index++)
        for (size_t length = 1 + random_below(&random, 7); length-- > 0;)
            names[index][length] = "001..~aB-\xff"[random_below(&random, 10)];
    qsort(names, count, sizeof *names, compare);
    for (size_t index = 1; index < count; index++)
        cr_assert_leq(catalog_name_key(bytes_of(names[index - 1])),
                      catalog_name_key(bytes_of(names[index])), "%s", names[index]);
    for (size_t first = 0; first < count; first++)
        for (size_t second = first + 1; second < count; second++)
            if (strcmp(names[first], names[second]) != 0 &&
                (compare(names[first], names[second]) >= 0 ||
                 compare(names[second], names[first]) <= 0))
                cr_assert_fail("%s and %s", names[first], names[second]);
}
