/* A layout with any one number changed is refused or read within bounds, and never crashes. */
#include "fasta/flips.h"
#include "fasta/layout.h"
#include "genome.h"
#include "image/image.h"
#include "support/poke.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#define SAMPLE \
    ";first\n>a b\r\nACgt\r\nacGT\r\nA\n;x\n\n;y\nACG\n\nTTT\n\nt\n>empty\n>c\nacgtACGT\nAC"

/* Uses every reader on every part of the file. True where all of them agree with the sample. */
static bool reads_as_sample(const struct content *content)
{
    bool same = true;
    for (size_t offset = 0; offset < content->size; offset++) {
        gammafs_error error = {0};
        const size_t length = minimum(content->size - offset, offset % 2 == 0 ? 7 : 100);
        uint8_t *bytes = malloc(length);
        same &= fasta_read(content, offset, length, bytes, &error) &&
                memcmp(bytes, &SAMPLE[offset], length) == 0;
        free(bytes);
        cr_assert(!failed(&error) || error.status == GAMMAFS_ERROR_DAMAGED);

        error_clear(&error);
        uint64_t newlines = 0;
        struct location place;
        struct buffer name = {0};
        if (fasta_newlines_before(content, offset, &newlines, &error) &&
            fasta_locate(content, offset, 3, &place, &error) && place.is_hit) {
            cr_assert(place.offset < content->size && place.length <= content->size - place.offset);
            (void)fasta_append_record_name(content, place.record, &name, &error);
        }
        buffer_free(&name);
        cr_assert(!failed(&error) || error.status == GAMMAFS_ERROR_DAMAGED);
    }
    return same;
}

static void damage_column(const struct content *content, const struct column *column)
{
    const struct job job = {.threads = 1};
    for (uint64_t index = 0; index < column->count; index++) {
        gammafs_error error = {0};
        const uint64_t sound = column_get(column, index, &error);
        const uint64_t values[] = {0, 1, 4, 20, sound - 1, sound + 1, sound + 9, UINT64_MAX};
        for (size_t choice = 0; choice < sizeof values / sizeof *values; choice++) {
            poke(column, index, values[choice]);
            (void)reads_as_sample(content);
            error_clear(&error);
            uint8_t whole[sizeof SAMPLE];
            if (content->transform->functions->verify(content, &job, &error))
                cr_assert(fasta_read(content, 0, content->size, whole, &error));
            else
                cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED);
        }
        poke(column, index, sound);
    }
}

Test(hostile, any_number_of_a_layout_may_be_wrong)
{
    struct fixture fixture;
    fixture_begin(&fixture);
    fixture_write_text(&fixture, "sample", SAMPLE);
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    struct content content;
    gammafs_error error = {0};
    cr_assert(content_get(image->contents, 0, &content, &error));
    damage_column(&content, &((struct fasta *)image->transform)->layouts);
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        const struct layout_table *table = &((struct fasta *)image->transform)->tables[kind];
        damage_column(&content, &table->firsts);
        for (uint32_t field = 0; field < table_schema(kind)->field_count; field++)
            damage_column(&content, &table->fields[field]);
    }
    cr_assert(reads_as_sample(&content));
    fixture_end(&fixture);
}

Test(hostile, any_bound_of_a_flipped_range_may_be_wrong)
{
    enum {
        BASES = 600
    };
    struct random random = {1};
    uint8_t file[] = {[4 * (BASES + 4)] = 0};
    for (size_t record = 0; record < 4; record++) {
        uint8_t *start = file + record * (BASES + 4);
        start[0] = '>';
        start[1] = (uint8_t)('a' + record);
        start[2] = start[BASES + 3] = '\n';
        for (size_t base = 3; base < BASES + 3; base++)
            start[base] = record == 0 ? (uint8_t) "ACGT"[random_below(&random, 4)] : file[base];
        if (record % 2 == 1)
            reverse_complement(start + 3, BASES);
    }
    struct fixture fixture;
    fixture_begin(&fixture);
    fixture_write(&fixture, "sample", file, sizeof file - 1);
    const gammafs_image *image = fixture_pack(&fixture, NULL);
    const struct column *flips = &image->transform->flips;
    const struct job job = {.threads = 1};
    cr_assert_eq(flips->count, 4);
    for (uint64_t index = 0; index < flips->count; index++) {
        gammafs_error error = {0};
        cr_assert(flips_verify(image->transform, image->contents, &job, &error));
        const uint64_t sound = column_get(flips, index, &error);
        const uint64_t values[] = {0, 1, sound - 1, sound + 1, sound + 700, UINT64_MAX};
        for (size_t choice = 0; choice < sizeof values / sizeof *values; choice++) {
            poke(flips, index, values[choice]);
            error_clear(&error);
            cr_assert_not(flips_verify(image->transform, image->contents, &job, &error));
            cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED);
            for (size_t offset = 0; offset < sizeof file; offset += 97) {
                error_clear(&error);
                cr_assert(oriented_extract(image->transform, offset, sizeof file - offset, file,
                                           &error) ||
                          error.status == GAMMAFS_ERROR_DAMAGED);
            }
        }
        poke(flips, index, sound);
    }
    fixture_end(&fixture);
}
