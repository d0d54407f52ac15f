/* The policy for deep histories, and a pack and an `add` under it. */
#include "pack/common/policy.h"
#include "support/fixture.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    FILES = 3,
    FILE_BYTES = 32 << 10,
    PACKED_VERSIONS = 99,
    VERSIONS = PACKED_VERSIONS + 1,
    EDITS_PER_VERSION = 4
};

static struct index_policy policy_at(gammafs_level level, uint64_t first_bytes, uint64_t depth)
{
    return pack_policy_choose(level, first_bytes * depth, first_bytes * (depth - 1)).index;
}

Test(long_history, eases_the_effort_in_small_steps_at_any_size)
{
    for (gammafs_level level = GAMMAFS_LEVEL_FAST; level <= GAMMAFS_LEVEL_BEST; level++)
        for (uint64_t depth = 1; depth < 200; depth++) {
            const struct index_policy policy = policy_at(level, 1000, depth);
            const struct index_policy deeper = policy_at(level, 1000, depth + 1);
            const struct index_policy larger = policy_at(level, UINT64_C(1) << 36, depth);
            cr_assert(larger.leaf_shift == policy.leaf_shift &&
                      deeper.leaf_shift == policy.leaf_shift);
            for (size_t effort = 0; effort < FRAME_EFFORTS; effort++) {
                const int zstd_level = policy.frames.strengths[effort].zstd_level;
                cr_assert_eq(larger.frames.strengths[effort].zstd_level, zstd_level);
                cr_assert_leq(abs(zstd_level - deeper.frames.strengths[effort].zstd_level), 1);
            }
        }
    const struct index_policy shallow = policy_at(GAMMAFS_LEVEL_NORMAL, 1000, 1);
    const struct index_policy deep = policy_at(GAMMAFS_LEVEL_NORMAL, 1000, PACKED_VERSIONS);
    cr_assert_arr_neq(&shallow.frames, &deep.frames, sizeof deep.frames);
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

Test(long_history, keeps_every_byte_and_hit_in_little_space, .init = begin, .fini = end)
{
    struct random random = {1};
    for (size_t version = 0; version < PACKED_VERSIONS; version++)
        write_version(version, &random);
    fixture_pack(&fixture, &(gammafs_pack_options){.memory_bytes = 16 << 20});

    gammafs_info packed;
    gammafs_get_info(fixture_open(&fixture, NULL), &packed);

    write_version(PACKED_VERSIONS, &random);
    char path[PATH_MAX];
    const gammafs_source source = {.path = fixture_path(&fixture, "v99", path)};
    gammafs_error error;
    fixture_check(gammafs_add(fixture.image_path, &source, NULL, NULL, NULL, &error), &error);
    gammafs_info info;
    gammafs_get_info(fixture_open(&fixture, NULL), &info);
    cr_expect_eq(info.leaf_bytes, 32);
    /* The first versions do not compress, and each edit takes a few spans. */
    const uint64_t edits = (uint64_t)VERSIONS * FILES * EDITS_PER_VERSION;
    cr_expect_lt(info.image_bytes, (uint64_t)FILES * FILE_BYTES + edits * 200, "%" PRIu64,
                 info.image_bytes);
    /* A segment that missed the version before its first would store a whole file again. */
    cr_expect_lt(info.literal_bytes, packed.literal_bytes + FILE_BYTES);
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
