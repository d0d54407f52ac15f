/* The other transform: every range of a UTF-16 file comes back, and no wrong layout is trusted. */
#include "format/contents.h"
#include "genome.h"
#include "image/image.h"
#include "support/bits.h"
#include "support/poke.h"
#include "support/random.h"
#include "utf16/utf16.h"

#include <criterion/criterion.h>
#include <stdlib.h>

enum {
    UNITS = 5000,
    FILE_BYTES = UTF16_UNIT_BYTES * UNITS
};

struct sample {
    struct fixture fixture;
    uint8_t bytes[FILE_BYTES];
    const gammafs_image *image;
    struct content content;
};

/* Characters of each length in UTF-8, so that all of them come to lie across a sample. */
static void sample_begin(struct sample *sample, uint64_t seed)
{
    static const uint16_t kinds[] = {'a', '\n', 0xE9, 0x8A9E, UTF16_MARK, 0xD83D, 0xD83D};
    struct random random = {seed};
    const size_t high = seed % 2;
    uint16_t unit = UTF16_MARK;
    for (size_t index = 0; index < UNITS; index++) {
        sample->bytes[2 * index + high] = (uint8_t)(unit >> 8);
        sample->bytes[2 * index + 1 - high] = (uint8_t)unit;
        unit = unit == 0xD83D ? 0xDE00 : kinds[random_below(&random, index + 2 < UNITS ? 7 : 5)];
    }
    fixture_begin(&sample->fixture);
    fixture_write(&sample->fixture, "sample", sample->bytes, FILE_BYTES);
    sample->image = fixture_pack(&sample->fixture, NULL);
    gammafs_error error = {0};
    cr_assert(content_get(sample->image->contents, 0, &sample->content, &error));
    cr_assert_not_null(sample->content.recoding);
}

/* True where every read agrees with the file. Any failure must be one of damage. */
static bool reads_as_sample(const struct sample *sample, size_t step)
{
    const struct content *content = &sample->content;
    const struct transform_functions *functions = content->recoding->functions;
    bool same = true;
    for (size_t offset = 0; offset < FILE_BYTES; offset += step) {
        gammafs_error error = {0};
        const size_t length = minimum(FILE_BYTES - offset, offset % 50 == 0 ? 4000 : offset % 7);
        uint8_t *bytes = malloc(length + 1);
        same &= functions->read(content, offset, length, bytes, &error) &&
                memcmp(bytes, sample->bytes + offset, length) == 0;
        free(bytes);
        const uint64_t in_text = functions->text_offset(content, offset, &error);
        const uint64_t back = functions->file_offset(content, in_text, &error);
        same &= back >= offset && back < offset + 2 * UTF16_UNIT_BYTES;
        if (in_text > content->text_length ||
            (failed(&error) && error.status != GAMMAFS_ERROR_DAMAGED))
            cr_assert_fail("at %zu: %s", offset, error.message);
    }
    return same;
}

Test(utf16, every_range_comes_back)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        struct sample sample;
        sample_begin(&sample, seed);
        cr_assert(reads_as_sample(&sample, 1));
        fixture_end(&sample.fixture);
    }
}

static void damage_column(const struct sample *sample, const struct column *column)
{
    const struct job job = {.threads = 1};
    for (uint64_t index = 0; index < column->count; index++) {
        gammafs_error error = {0};
        const uint64_t sound = column_get(column, index, &error);
        const uint64_t values[] = {sound == 0 ? 3 : 0, sound + 2, sound + 900, UINT64_MAX};
        for (size_t choice = 0; choice < sizeof values / sizeof *values; choice++) {
            poke(column, index, values[choice]);
            (void)reads_as_sample(sample, 125);
            error_clear(&error);
            cr_assert_not(
                sample->content.recoding->functions->verify(&sample->content, &job, &error));
            cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED);
        }
        poke(column, index, sound);
    }
}

Test(utf16, verify_finds_any_wrong_number)
{
    struct sample sample;
    sample_begin(&sample, 5);
    const struct utf16 *utf16 = (const struct utf16 *)sample.image->recoding;
    cr_assert_gt(utf16->units.count, 2);
    damage_column(&sample, &utf16->orders);
    damage_column(&sample, &utf16->firsts);
    damage_column(&sample, &utf16->units);
    cr_assert(reads_as_sample(&sample, 125));

    gammafs_error error = {0};
    uint8_t last;
    sample.content.size += UTF16_UNIT_BYTES;
    cr_assert_not(
        content_read(sample.image->contents, &sample.content, FILE_BYTES, 1, &last, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED);
    fixture_end(&sample.fixture);
}
