/* One genome in many layouts gives the same bytes back, and the same coordinates. */
#include "catalog/catalog.h"
#include "fasta/layout.h"
#include "fasta/lines.h"
#include "genome.h"
#include "image/image.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LAYOUTS = 40
};

static struct fixture fixture;
static struct genome genome;
static struct rendering *renderings[LAYOUTS];
static char names[LAYOUTS][8];

static void begin(void)
{
    fixture_begin(&fixture);
}

static void forget_renderings(void)
{
    for (size_t index = 0; index < LAYOUTS; index++) {
        if (renderings[index] != NULL)
            rendering_free(renderings[index]);
        renderings[index] = NULL;
    }
}

static void end(void)
{
    forget_renderings();
    fixture_end(&fixture);
}

TestSuite(layout, .init = begin, .fini = end);

static void pack_layouts(struct random *random)
{
    forget_renderings();
    genome_generate(&genome, random, "ACGTRYN_-*7");
    for (size_t index = 0; index < LAYOUTS; index++) {
        const struct style style = style_choose(random);
        renderings[index] = genome_render(&genome, &style, random);
        (void)snprintf(names[index], sizeof names[index], "%zu", index);
        fixture_write(&fixture, names[index], renderings[index]->file.bytes,
                      renderings[index]->file.length);
    }
    fixture_pack(&fixture, NULL);
}

static void expect_verified(void)
{
    const gammafs_verify_options options = {0};
    gammafs_error error;
    fixture_check(gammafs_verify(fixture.image, &options, &error), &error);
}

static void expect_range(const char *name, const struct buffer *file, size_t offset, size_t length)
{
    length = minimum(length, file->length - offset);
    /* Of the exact size, so that a sanitizer sees one byte too many. */
    uint8_t *bytes = malloc(maximum(length, 1));
    size_t received = 0;
    gammafs_error error;
    fixture_check(gammafs_read(fixture.image, fixture_entry(&fixture, name), offset, bytes, length,
                               &received, &error),
                  &error);
    if (received != length || memcmp(bytes, file->bytes + offset, length) != 0)
        cr_assert_fail("%s differs in the %zu bytes at %zu", name, length, offset);
    free(bytes);
}

static void expect_file(const char *name, const struct buffer *file, struct random *random)
{
    expect_range(name, file, 0, file->length);
    for (size_t count = 0; count < 200; count++) {
        const size_t offset = random_below(random, file->length);
        expect_range(name, file, offset, random_below(random, count % 2 == 0 ? 5 : 400));
    }
}

static void expect_view(const char *pattern, gammafs_query query, gammafs_view view,
                        struct buffer *expected)
{
    cr_assert(collect_output(expected, "", 1));
    char *found = search_view(fixture.image, pattern, query, view);
    cr_assert_str_eq(found, (const char *)expected->bytes, "searching for %s", pattern);
    free(found);
    buffer_free(expected);
}

static void append_hit(struct buffer *hits, size_t layout, uint64_t offset)
{
    char line[64];
    (void)snprintf(line, sizeof line, "%zu:%" PRIu64 "\n", layout, offset);
    append_or_fail(hits, line);
}

Test(layout, every_range_reads_back)
{
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct random random = {seed};
        pack_layouts(&random);
        expect_verified();
        for (size_t index = 0; index < LAYOUTS; index++)
            expect_file(names[index], &renderings[index]->file, &random);
    }
}

Test(layout, coordinates_are_the_same_in_every_layout)
{
    for (uint64_t seed = 10; seed < 13; seed++) {
        struct random random = {seed};
        pack_layouts(&random);
        for (uint32_t round = 0; round < 8; round++) {
            const gammafs_query query = {.modes = GAMMAFS_MODE_DNA, .mismatches = round % 4};
            char primer[200];
            draw_primer(&genome, &random, query.mismatches, primer, round < 4 ? 12 : 150);
            struct buffer bed = {0};
            for (size_t index = 0; index < LAYOUTS; index++)
                append_expected_bed(&bed, &genome, names[index], primer, query.mismatches);
            expect_view(primer, query, GAMMAFS_VIEW_BED, &bed);
        }
    }
}

Test(layout, an_exact_search_keeps_case_and_gives_file_offsets)
{
    struct random random = {20};
    pack_layouts(&random);
    for (size_t round = 0; round < 30; round++) {
        char pattern[128] = {0};
        const size_t length = 9 + random_below(&random, round % 2 == 0 ? 4 : 100);
        memcpy(pattern, genome.sequences[0] + random_below(&random, RECORD_CAPACITY - length),
               length);
        struct buffer hits = {0};
        for (size_t index = 0; index < LAYOUTS; index++) {
            for (size_t record = 0; record < GENOME_RECORDS; record++) {
                const char *sequence = genome.sequences[record];
                for (const char *hit = strstr(sequence, pattern); hit != NULL;
                     hit = strstr(hit + 1, pattern))
                    append_hit(&hits, index, renderings[index]->offsets[record][hit - sequence]);
            }
        }
        expect_view(pattern, (gammafs_query){0}, GAMMAFS_VIEW_HITS, &hits);
    }
}

Test(layout, comments_are_found_in_file_order)
{
    struct random random = {30};
    pack_layouts(&random);
    struct buffer hits = {0};
    for (size_t index = 0; index < LAYOUTS; index++)
        for (size_t comment = 0; comment < renderings[index]->comments.count; comment++)
            append_hit(&hits, index, renderings[index]->comments.values[comment]);
    cr_assert_gt(hits.length, 0);
    expect_view(COMMENT_WORD, (gammafs_query){0}, GAMMAFS_VIEW_HITS, &hits);
}

/* Every byte of the text has its place and its line in the file, and none is placed twice. */
static void expect_places(const struct content *content, const struct buffer *file)
{
    gammafs_error error = {0};
    uint64_t *lines = calloc(file->length + 1, sizeof *lines);
    uint8_t *text = malloc(content->text_length);
    if (lines == NULL || text == NULL)
        abort();
    for (size_t offset = 0, line = 1; offset <= file->length; offset++) {
        uint64_t newlines = 0;
        if (!fasta_newlines_before(content, offset, &newlines, &error) || newlines + 1 != line)
            cr_assert_fail("wrong line at offset %zu %s", offset, error.message);
        lines[offset] = line;
        line += offset < file->length && file->bytes[offset] == '\n';
    }
    fixture_check(
        gammafs_read_text(fixture.image, content->text_start, text, content->text_length, &error),
        &error);
    cr_assert(fasta_restore_case(content, 0, content->text_length, text, &error));
    for (uint64_t offset = 0; offset < content->text_length; offset++) {
        struct location place;
        if (!fasta_locate(content, offset, 1, &place, &error) || !place.is_hit ||
            file->bytes[place.offset] != text[offset] || place.line != lines[place.offset])
            cr_assert_fail("wrong place of text offset %" PRIu64 " %s", offset, error.message);
        lines[place.offset] = 0;
    }
    for (size_t offset = 0; offset < file->length; offset++)
        if (lines[offset] != 0 && !is_white_space(file->bytes[offset]))
            cr_assert_fail("the text lacks the byte at offset %zu", offset);
    free(text);
    free(lines);
}

static void append_noise(struct buffer *file, struct random *random)
{
    static const char *const pieces[] = {"\n",
                                         "\n",
                                         "\n",
                                         "\r\n",
                                         "\r",
                                         " ",
                                         "\t",
                                         ">",
                                         "\n>",
                                         "\n;",
                                         "acgt",
                                         "ACGTACGT",
                                         "-_*",
                                         "Some words, too",
                                         "\xEF\xBB\xBF",
                                         "\xFF",
                                         "@",
                                         "`",
                                         "[",
                                         "{"};
    for (uint64_t count = random_below(random, 300); count > 0; count--) {
        const uint8_t byte = (uint8_t)random_next(random);
        if (random_below(random, 20) == 0)
            cr_assert(collect_output(file, &byte, 1));
        append_or_fail(file, pieces[random_below(random, sizeof pieces / sizeof *pieces)]);
    }
}

Test(layout, anything_may_follow_a_first_record)
{
    enum {
        FILES = 100
    };
    struct random random = {40};
    struct buffer files[FILES] = {{0}};
    char name[32];
    for (size_t index = 0; index < FILES; index++) {
        (void)snprintf(name, sizeof name, ">%zu\n", index);
        append_or_fail(&files[index], name);
        for (size_t count = 0; count < 30; count++)
            append_or_fail(&files[index], "GATTACAGAT");
        append_noise(&files[index], &random);
        (void)snprintf(name, sizeof name, "%zu", index);
        fixture_write(&fixture, name, files[index].bytes, files[index].length);
    }
    fixture_pack(&fixture, NULL);
    expect_verified();
    cr_assert_eq(fixture.image->transform->count, FILES);
    for (size_t index = 0; index < FILES; index++) {
        (void)snprintf(name, sizeof name, "%zu", index);
        expect_file(name, &files[index], &random);
        struct content content;
        gammafs_error error = {0};
        const uint64_t number =
            catalog_content(fixture.image->catalog, fixture_entry(&fixture, name), &error);
        cr_assert(content_get(fixture.image->contents, number, &content, &error));
        expect_places(&content, &files[index]);
        buffer_free(&files[index]);
    }
}

Test(layout, added_genomes_join_the_layouts_of_an_image)
{
    struct random random = {50};
    pack_layouts(&random);
    struct fixture later;
    fixture_begin(&later);
    fixture_write_text(&later, "rna", ">u\nGGAUUACAGAUUACAGAUU\nacagauuaca\n");
    const gammafs_source source = {.path = later.source};
    gammafs_error error;
    fixture_check(gammafs_add(fixture.image_path, &source, "later", NULL, NULL, &error), &error);
    fixture_end(&later);
    fixture_open(&fixture, NULL);
    expect_verified();
    for (size_t index = 0; index < LAYOUTS; index++)
        expect_file(names[index], &renderings[index]->file, &random);
    struct buffer bed = {0};
    append_or_fail(&bed, "u\t0\t29\tlater/rna\t0\t+\n");
    expect_view("GGATTACAGATTACAGATTACAGATTACA", (gammafs_query){.modes = GAMMAFS_MODE_DNA},
                GAMMAFS_VIEW_BED, &bed);
}

Test(layout, the_example_of_the_format_page_holds_and_is_shared)
{
    static const uint64_t expected[TABLE_COUNT][5][MAX_FIELDS] = {
        [TABLE_STRETCHES] = {{0, 0, 0, 0, 1},
                             {3, 3, 1, 4, 4},
                             {11, 13, 3, 0, 0},
                             {11, 16, 4, 0, 1},
                             {14, 19, 5, 0, 1}},
        [TABLE_RECORDS] = {{0, 3, 13}},
        [TABLE_CASES] = {{5}, {9}},
        [TABLE_MOVED] = {{0, 2}}};
    static const uint64_t counts[TABLE_COUNT] = {
        [TABLE_STRETCHES] = 5, [TABLE_RECORDS] = 1, [TABLE_CASES] = 2, [TABLE_MOVED] = 1};
    fixture_write_text(&fixture, "a", ">a\nACgt\nacGT\n;x\nAC\n");
    fixture_write_text(&fixture, "b", ">b\nTTtt\nttTT\n;y\nTT\n");
    const struct fasta *fasta = (const struct fasta *)fixture_pack(&fixture, NULL)->transform;
    cr_assert_eq(fasta->transform.count, 2);
    cr_assert_eq(fasta_layout_count(fasta), 1);

    gammafs_error error = {0};
    char text[18] = {0};
    fixture_check(gammafs_read_text(fixture.image, 0, text, sizeof text - 1, &error), &error);
    cr_assert_str_eq(text, ">a\nACGTACGTAC\n;x\n");
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        struct rows rows;
        cr_assert(rows_get(fasta, kind, 0, &rows, &error));
        cr_assert_eq(rows.count, counts[kind]);
        for (uint64_t row = 0; row < counts[kind]; row++)
            for (uint32_t field = 0; field < table_schema(kind)->field_count; field++)
                cr_assert_eq(rows_value(&rows, row, field, &error), expected[kind][row][field]);
    }
}
