/* `add` and `remove` keep an image equal to a source tree that goes through the same changes. */
#include "image/image.h"
#include "source_tree.h"
#include "support/collect.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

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

TestSuite(revise, .init = begin, .fini = end);

static gammafs_info add(const char *name)
{
    char path[PATH_MAX];
    const gammafs_source source = {.path = fixture_path(&fixture, name, path)};
    gammafs_info info;
    fixture_check(gammafs_add(fixture.image_path, &source, NULL, NULL, NULL, &error), &error);
    gammafs_get_info(fixture_open(&fixture, NULL), &info);
    return info;
}

static void remove_from_both(const char *relative)
{
    char path[PATH_MAX];
    fixture_remove_tree(fixture_path(&fixture, relative, path));
    fixture_check(gammafs_remove(fixture.image_path, &relative, 1, NULL, NULL, &error), &error);
    fixture_open(&fixture, NULL);
}

static void expect_brute_force_hits(const char *pattern)
{
    gammafs_info info;
    gammafs_get_info(fixture.image, &info);
    uint64_t expected = 0;
    for (gammafs_entry entry = 0; entry < info.entries; entry++) {
        char bytes[4096] = {0};
        size_t length = 0;
        if (gammafs_read(fixture.image, entry, 0, bytes, sizeof bytes - 1, &length, &error) ==
            GAMMAFS_OK)
            for (const char *hit = strstr(bytes, pattern); hit != NULL;
                 hit = strstr(hit + 1, pattern))
                expected++;
    }
    uint64_t hits = 0;
    const gammafs_query query = {
        .patterns = &(gammafs_pattern){(const uint8_t *)pattern, strlen(pattern), NULL},
        .pattern_count = 1};
    fixture_check(gammafs_search(fixture.image, &query, add_hits, &hits, NULL, &error), &error);
    cr_assert(expected > 0 && hits == expected);
}

Test(revise, follows_random_changes)
{
    static const char *const names[] = {"v5", "v7", "v1", "v10", "v6", "v2"};
    struct random random = {11};
    fixture_pack(&fixture, NULL);
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        source_tree_write_snapshot(&fixture, names[index], &random);
        add(names[index]);
        if (index == 3) {
            remove_from_both("v5/first");
            remove_from_both("v7/src");
            remove_from_both("v1");
        }
        source_tree_expect_equal(&fixture);
        expect_brute_force_hits("gamma tree\nalpha ");
    }
}

Test(revise, a_known_file_is_not_stored_again)
{
    struct random random = {12};
    source_tree_write_snapshot(&fixture, "v1", &random);
    gammafs_info before;
    gammafs_get_info(fixture_pack(&fixture, NULL), &before);
    random = (struct random){12};
    source_tree_write_snapshot(&fixture, "v2", &random);
    fixture_write_text(&fixture, "v2/new", "new");
    const gammafs_info after = add("v2");
    cr_assert_eq(after.files, 2 * before.files + 1);
    cr_assert_eq(after.distinct_files, before.distinct_files + 1);
    cr_assert_eq(after.text_bytes, before.text_bytes + sizeof "new");
}

/* The summary counts serials and erasures, which a removal leaves used. */
static void expect_equal_sections(struct container *one, struct container *other)
{
    struct buffer chunks[2] = {0};
    cr_assert_eq(container_section_count(one), container_section_count(other));
    for (uint32_t number = 0; number < container_section_count(one); number++) {
        const struct section *first = container_section_at(one, number);
        const struct section *second = container_section_at(other, number);
        cr_assert(strcmp(first->name, second->name) == 0 &&
                  first->chunk_count == second->chunk_count);
        for (uint64_t index = 0;
             strcmp(first->name, SECTION_CATALOG_SUMMARY) != 0 && index < first->chunk_count;
             index++)
            cr_assert(container_read_chunk(one, first, index, &chunks[0], &error) &&
                          container_read_chunk(other, second, index, &chunks[1], &error) &&
                          chunks[0].length == chunks[1].length &&
                          memcmp(chunks[0].bytes, chunks[1].bytes, chunks[0].length) == 0,
                      "%s", first->name);
    }
    buffer_free(&chunks[0]);
    buffer_free(&chunks[1]);
}

Test(revise, removing_gives_the_image_that_never_held_it)
{
    struct random random = {13};
    source_tree_write_snapshot(&fixture, "v1", &random);
    fixture_pack(&fixture, &(gammafs_pack_options){.raw = true, .leaf_bytes = 8});
    gammafs_image *before = NULL;
    fixture_check(gammafs_open(fixture.image_path, NULL, &before, &error), &error);
    source_tree_write_snapshot(&fixture, "v0", &random);
    const gammafs_info info = add("v0");
    cr_assert(info.fasta_files == 0 && info.leaf_bytes == 8);
    const char *const paths[] = {"v0/first", "v0", "./v0/"};
    fixture_check(gammafs_remove(fixture.image_path, paths, 3, NULL, NULL, &error), &error);
    expect_equal_sections(before->container, fixture_open(&fixture, NULL)->container);
    gammafs_close(before);
}

Test(revise, an_open_image_stays_as_it_was)
{
    struct random random = {14};
    source_tree_write_snapshot(&fixture, "v1", &random);
    fixture_pack(&fixture, NULL);
    fixture_check(gammafs_remove(fixture.image_path, &(const char *){"v1"}, 1, NULL, NULL, &error),
                  &error);
    source_tree_expect_equal(&fixture);
    gammafs_info info;
    gammafs_get_info(fixture_open(&fixture, NULL), &info);
    cr_assert(info.entries == 1 && info.text_bytes == 0);
}

Test(revise, keeps_the_level)
{
    struct random random = {3};
    source_tree_write_snapshot(&fixture, "v1", &random);
    source_tree_write_snapshot(&fixture, "v2", &random);
    fixture_pack(&fixture, &(gammafs_pack_options){.level = GAMMAFS_LEVEL_FAST});
    remove_from_both("v2");
    cr_assert_eq(catalog_settings(fixture.image->catalog).level, GAMMAFS_LEVEL_FAST);
    const gammafs_pack_options illegal = {.level = GAMMAFS_LEVEL_BEST + 1};
    cr_assert_eq(gammafs_upgrade(fixture.image_path, &illegal, NULL, &error),
                 GAMMAFS_ERROR_ARGUMENT);
}
