/*
 * The policy for long histories, and a pack and an `add` under it. A real long history has a
 * gigabyte, so the linker lets the policy see each size of a small one magnified.
 */
#include "pack/common/policy.h"
#include "support/fixture.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    FILES = 3,
    FILE_BYTES = 96 << 10,
    /* They pass half of the least --memory, so the text is cut among the second file's versions. */
    PACKED_VERSIONS = 29,
    VERSIONS = PACKED_VERSIONS + 1,
    EDITS_PER_VERSION = 4,
    /* Makes a gigabyte of one snapshot, so the `add` is a long history too. */
    MAGNIFICATION = 4096
};

/* NOLINTBEGIN(*-reserved-identifier,readability-identifier-naming) */
struct pack_policy __real_pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                             uint64_t version_bytes);
struct pack_policy __wrap_pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                             uint64_t version_bytes);

struct pack_policy __wrap_pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                             uint64_t version_bytes)
{
    return __real_pack_policy_choose(level, new_bytes * MAGNIFICATION,
                                     version_bytes * MAGNIFICATION);
}

static bool is_long_history(gammafs_level level, uint64_t new_bytes, uint64_t version_bytes)
{
    return __real_pack_policy_choose(level, new_bytes, version_bytes).trusts_version_order;
}
/* NOLINTEND(*-reserved-identifier,readability-identifier-naming) */

Test(long_history, is_a_gigabyte_of_which_nine_tenths_are_versions)
{
    const uint64_t gigabyte = 1 << 30;
    for (gammafs_level level = GAMMAFS_LEVEL_FAST; level <= GAMMAFS_LEVEL_BEST; level++) {
        cr_expect(is_long_history(level, gigabyte, gigabyte));
        cr_expect_not(is_long_history(level, gigabyte - 1, gigabyte - 1));
        cr_expect(is_long_history(level, 10 * gigabyte, 9 * gigabyte));
        cr_expect_not(is_long_history(level, 10 * gigabyte, 9 * gigabyte - 1));
    }
}

static struct fixture fixture;
static uint8_t contents[VERSIONS][FILES][FILE_BYTES];

static void begin(void)
{
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

static const char *name_of(size_t version, size_t file)
{
    static char name[32];
    (void)snprintf(name, sizeof name, "v%02zu/%zu", version, file);
    return name;
}

/* Each edit inserts a letter, so the versions of a file do not line up with the tree's blocks. */
static void write_version(size_t version, struct random *random)
{
    for (size_t file = 0; file < FILES; file++) {
        uint8_t *bytes = contents[version][file];
        for (size_t offset = 0; version == 0 && offset < FILE_BYTES; offset++)
            bytes[offset] = (uint8_t)('a' + random_below(random, 26));
        if (version > 0)
            memcpy(bytes, contents[version - 1][file], FILE_BYTES);
        for (size_t edit = 0; edit < EDITS_PER_VERSION; edit++) {
            const size_t offset = random_below(random, FILE_BYTES);
            memmove(bytes + offset + 1, bytes + offset, FILE_BYTES - offset - 1);
            bytes[offset] = '#';
        }
        fixture_write(&fixture, name_of(version, file), bytes, FILE_BYTES);
    }
}

/* Appends the entry and the offset of each hit. */
static bool collect_hits(void *context, const gammafs_hit *hits, size_t count)
{
    gammafs_error error = {0};
    for (const gammafs_hit *hit = hits; hit < hits + count; hit++)
        cr_assert(numbers_append(context, (uint64_t[]){hit->entry, hit->offset}, 2, &error));
    return true;
}

static void expect_hits_of_memmem(gammafs_pattern pattern)
{
    struct numbers found = {0};
    struct numbers expected = {0};
    gammafs_error error = {0};
    const gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    fixture_check(gammafs_search(fixture.image, &query, collect_hits, &found, NULL, &error),
                  &error);
    for (size_t version = 0; version < VERSIONS; version++)
        for (size_t file = 0; file < FILES; file++) {
            const uint8_t *bytes = contents[version][file];
            gammafs_hit hit = {.entry = fixture_entry(&fixture, name_of(version, file))};
            for (const uint8_t *next = bytes;
                 (next = memmem(next, (size_t)(bytes + FILE_BYTES - next), pattern.bytes,
                                pattern.length)) != NULL;
                 next++) {
                hit.offset = (uint64_t)(next - bytes);
                collect_hits(&expected, &hit, 1);
            }
        }
    cr_assert_eq(found.count, expected.count, "a pattern of %zu bytes", pattern.length);
    cr_assert_arr_eq(found.values, expected.values, found.count * sizeof *found.values);
    numbers_free(&found);
    numbers_free(&expected);
}

/* Counts the segments that have a section. */
static size_t count_sections(const char *stem)
{
    const char *name = NULL;
    uint64_t bytes = 0;
    size_t count = 0;
    for (uint32_t index = 0; gammafs_get_section(fixture.image, index, &name, &bytes); index++)
        count += strncmp(name, stem, strlen(stem)) == 0;
    return count;
}

Test(long_history, keeps_every_byte_and_hit_in_little_space, .init = begin, .fini = end)
{
    struct random random = {1};
    for (size_t version = 0; version < PACKED_VERSIONS; version++)
        write_version(version, &random);
    fixture_pack(&fixture, &(gammafs_pack_options){.memory_bytes = 16 << 20});
    cr_expect_eq(count_sections(SECTION_TREE_SHAPE), 2);

    write_version(PACKED_VERSIONS, &random);
    char path[PATH_MAX];
    const gammafs_source source = {.path = fixture_path(&fixture, "v29", path)};
    gammafs_error error;
    fixture_check(gammafs_add(fixture.image_path, &source, NULL, NULL, NULL, &error), &error);
    gammafs_info info;
    gammafs_get_info(fixture_open(&fixture, NULL), &info);
    cr_expect_eq(count_sections(SECTION_TREE_SHAPE), 3);
    cr_expect_eq(count_sections(SECTION_SOURCES_STARTS), 3);
    cr_expect_eq(info.leaf_bytes, 128);
    /* A segment that missed the version before its first would store a whole file again. */
    const uint64_t edits = (uint64_t)VERSIONS * FILES * EDITS_PER_VERSION;
    cr_expect_lt(info.literal_bytes, (uint64_t)FILES * FILE_BYTES + edits * 2 * info.leaf_bytes,
                 "%" PRIu64, info.literal_bytes);
    fixture_check(gammafs_verify(fixture.image, NULL, &error), &error);

    for (size_t version = 0; version < VERSIONS; version++)
        for (size_t file = 0; file < FILES; file++) {
            size_t length = 0;
            uint8_t *bytes = fixture_read(&fixture, name_of(version, file), &length);
            cr_assert(length == FILE_BYTES && memcmp(bytes, contents[version][file], length) == 0,
                      "%s", name_of(version, file));
            free(bytes);
        }
    /* Patterns that start at an edit, or a little before one, in old and new versions. */
    for (size_t round = 0; round < 12; round++) {
        const uint8_t *bytes = contents[VERSIONS - 1 - 2 * round][round % FILES];
        const uint8_t *edit = memchr(bytes + round, '#', FILE_BYTES - 4096);
        cr_assert_not_null(edit);
        expect_hits_of_memmem((gammafs_pattern){edit - round, (size_t)1 << round, NULL});
    }
}
