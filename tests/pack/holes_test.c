/* The table of holes: what the library says of it, and what it does when a value is wrong. */
#include "image/image.h"
#include "support/bits.h"
#include "support/fixture.h"
#include "support/poke.h"

#include <criterion/criterion.h>
#include <stdlib.h>

enum {
    BLOCK = 4096,
    SIZE = 70 * BLOCK + 7
};

/* Data in blocks 20, 36 and 53. The 15 blocks between the first two are too few for a hole. */
static uint8_t *pack_sample(struct fixture *fixture)
{
    uint8_t *bytes = calloc(SIZE, 1);
    cr_assert_not_null(bytes);
    bytes[20 * BLOCK + 5] = bytes[37 * BLOCK - 1] = bytes[53 * BLOCK + 1] = 'x';
    fixture_begin(fixture);
    fixture_write(fixture, "disk", bytes, SIZE);
    fixture_pack(fixture, NULL);
    return bytes;
}

Test(holes, runs_of_data_lie_between_them)
{
    struct fixture fixture;
    free(pack_sample(&fixture));
    const gammafs_entry entry = fixture_entry(&fixture, "disk");
    gammafs_error error;
    gammafs_stat stat;
    fixture_check(gammafs_get_stat(fixture.image, entry, &stat, &error), &error);
    cr_assert_eq(stat.hole_bytes, SIZE - 18 * BLOCK);
    const int cases[][3] = {{0, 20 * BLOCK, 37 * BLOCK},
                            {30 * BLOCK + 1, 30 * BLOCK + 1, 37 * BLOCK},
                            {37 * BLOCK, 53 * BLOCK, 54 * BLOCK},
                            {54 * BLOCK, SIZE, SIZE},
                            {SIZE + 1, SIZE, SIZE}};
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
        uint64_t start = 0;
        uint64_t end = 0;
        fixture_check(gammafs_find_data(fixture.image, entry, (uint64_t)cases[index][0], &start,
                                        &end, &error),
                      &error);
        cr_assert(start == (uint64_t)cases[index][1] && end == (uint64_t)cases[index][2],
                  "case %zu", index);
    }
    fixture_end(&fixture);
}

static void damage_column(const struct fixture *fixture, const struct column *column,
                          uint8_t *bytes)
{
    const gammafs_entry entry = fixture_entry(fixture, "disk");
    cr_assert_eq(column->count, 3);
    for (uint64_t index = 0; index < column->count; index++) {
        gammafs_error error = {0};
        const uint64_t sound = column_get(column, index, &error);
        const uint64_t values[] = {2, sound - 1, sound + 1, sound + BLOCK, SIZE + 1, UINT64_MAX};
        for (size_t choice = 0; choice < sizeof values / sizeof *values; choice++) {
            poke(column, index, values[choice]);
            size_t received = 0;
            gammafs_read(fixture->image, entry, 0, bytes, SIZE, &received, &error);
            cr_assert(received == SIZE || error.status == GAMMAFS_ERROR_DAMAGED);
            cr_assert_eq(gammafs_verify(fixture->image, NULL, &error), GAMMAFS_ERROR_DAMAGED);
        }
        poke(column, index, sound);
        fixture_check(gammafs_verify(fixture->image, NULL, &error), &error);
    }
}

Test(holes, verify_notices_any_wrong_value)
{
    struct fixture fixture;
    uint8_t *bytes = pack_sample(&fixture);
    struct content content;
    gammafs_error error = {0};
    cr_assert(content_get(fixture.image->contents, 0, &content, &error));
    damage_column(&fixture, &content.holes.columns->stubs, bytes);
    damage_column(&fixture, &content.holes.columns->ends, bytes);
    free(bytes);
    fixture_end(&fixture);
}
