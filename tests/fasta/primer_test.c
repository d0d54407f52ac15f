/* The seeds and the scan each find what brute force finds, whichever the estimate would choose. */
#include "dna/primer.h"
#include "genome.h"
#include "image/image.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    VERSIONS = 6
};

static struct fixture fixture;
static struct genome versions[VERSIONS];
static char names[VERSIONS][8];

static void begin(void)
{
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(primer, .init = begin, .fini = end);

static void pack_versions(struct random *random, const char *rare, uint64_t leaf_bytes)
{
    genome_generate(&versions[0], random, rare);
    for (size_t index = 0; index < VERSIONS; index++) {
        versions[index] = versions[excess(index, 1)];
        genome_mutate(&versions[index], random, 20);
        const struct style style = {.width = 60, .line_end = "\n", .final_newline = true};
        struct rendering *rendering = genome_render(&versions[index], &style, random);
        (void)snprintf(names[index], sizeof names[index], "%zu", index);
        fixture_write(&fixture, names[index], rendering->file.bytes, rendering->file.length);
        rendering_free(rendering);
    }
    fixture_pack(&fixture, &(gammafs_pack_options){.leaf_bytes = leaf_bytes});
}

static struct primer *make_primer(const char *letters, uint32_t mismatches, gammafs_error *error)
{
    const gammafs_pattern pattern = {.bytes = (const uint8_t *)letters, .length = strlen(letters)};
    error_clear(error);
    return primer_new(&pattern, mismatches, error);
}

static void expect_positions(struct numbers *found, const struct numbers *expected,
                             const char *letters)
{
    gammafs_error error = {0};
    cr_assert(numbers_sort(found->values, found->count, &error));
    cr_assert_eq(found->count, expected->count, "%s: %zu positions for %zu", letters, found->count,
                 expected->count);
    for (size_t index = 0; index < found->count; index++)
        if (found->values[index] != expected->values[index])
            cr_assert_fail("%s: position %zu differs", letters, index);
    numbers_free(found);
}

static struct numbers brute_force(const char *text, size_t length, const char *letters,
                                  uint32_t mismatches)
{
    struct numbers positions = {0};
    gammafs_error error = {0};
    for (size_t start = 0; start + strlen(letters) <= length; start++)
        if (count_mismatches(letters, text + start, '+') <= mismatches ||
            count_mismatches(letters, text + start, '-') <= mismatches)
            cr_assert(numbers_push(&positions, start, &error));
    return positions;
}

Test(primer, the_scan_agrees_with_brute_force_at_every_length)
{
    struct random random = {1};
    struct genome *genome = &versions[0];
    genome_generate(genome, &random, "URYKN-_");
    for (size_t round = 0; round < 400; round++) {
        char letters[48];
        const uint32_t mismatches = round % 4;
        draw_primer(genome, &random, mismatches, letters, 1 + random_below(&random, 40));
        const size_t length = round < 200 ? round : RECORD_CAPACITY;
        char *bytes = malloc(maximum(length, 1));
        memcpy(bytes, genome->sequences[0], length);
        gammafs_error error;
        struct primer *primer = make_primer(letters, mismatches, &error);
        struct numbers found = {0};
        cr_assert(primer_scan(primer, (const uint8_t *)bytes, length, &found, &error));
        struct numbers expected = brute_force(bytes, length, letters, mismatches);
        expect_positions(&found, &expected, letters);
        numbers_free(&expected);
        free(primer);
        free(bytes);
    }
}

/* Seeds look for upper case alone, so a header that matches is no more than a possible find. */
static void keep_sequence_positions(struct numbers *positions, const char *text, size_t length)
{
    size_t kept = 0;
    for (size_t index = 0; index < positions->count; index++) {
        bool plain = true;
        for (size_t offset = 0; offset < length; offset++)
            plain = plain && (uint8_t)text[positions->values[index] + offset] < 'a';
        if (plain)
            positions->values[kept++] = positions->values[index];
    }
    positions->count = kept;
}

static void expect_both_ways(const char *text, size_t text_length, const char *letters,
                             uint32_t mismatches)
{
    gammafs_error error;
    struct primer *primer = make_primer(letters, mismatches, &error);
    struct numbers expected = brute_force(text, text_length, letters, mismatches);
    keep_sequence_positions(&expected, text, strlen(letters));
    struct numbers found = {0};
    gammafs_search_stats stats = {0};
    const struct job job = {.threads = 2};
    const struct locate_request request = {.length = strlen(letters),
                                           .job = &job,
                                           .sink = collect_positions,
                                           .context = &found,
                                           .stats = &stats};
    struct seed_plan plan;
    cr_assert(seed_plan_make((struct sequences){fixture.image->index, fixture.image->transform},
                             primer, &plan, &error));
    cr_assert_eq(
        seed_plan_locate((struct sequences){fixture.image->index, fixture.image->transform}, primer,
                         &plan, &request, &error),
        FLOW_CONTINUE);
    keep_sequence_positions(&found, text, strlen(letters));
    expect_positions(&found, &expected, letters);

    cr_assert_eq(locate_matching(fixture.image->index, &request, primer_scan, primer, &error),
                 FLOW_CONTINUE);
    keep_sequence_positions(&found, text, strlen(letters));
    expect_positions(&found, &expected, letters);
    numbers_free(&expected);
    free(primer);
}

Test(primer, seeds_and_scan_report_each_position_once)
{
    static const char *const rare_letters[] = {"A", "RYN-", "UUUR"};
    for (uint64_t seed = 0; seed < 3; seed++) {
        struct random random = {seed};
        pack_versions(&random, rare_letters[seed], UINT64_C(4) << (2 * seed));
        gammafs_info info;
        gammafs_get_info(fixture.image, &info);
        char *text = malloc(info.text_bytes);
        gammafs_error error;
        fixture_check(gammafs_read_text(fixture.image, 0, text, info.text_bytes, &error), &error);
        for (uint32_t round = 0; round < 32; round++) {
            char letters[320];
            const size_t length = 4 + random_below(&random, round % 3 == 0 ? 300 : 30);
            draw_primer(&versions[round % VERSIONS], &random, round % 4, letters, length);
            expect_both_ways(text, info.text_bytes, letters, round % 4);
        }
        expect_both_ways(text, info.text_bytes, "GAATTC", 1);
        expect_both_ways(text, info.text_bytes, "NNNNNNNN", 0);
        free(text);
    }
}

Test(primer, the_bed_view_agrees_with_brute_force)
{
    struct random random = {7};
    pack_versions(&random, "URYN*", 0);
    for (uint32_t round = 0; round < 60; round++) {
        const gammafs_query query = {.modes = GAMMAFS_MODE_DNA, .mismatches = round % 4};
        char letters[64];
        draw_primer(&versions[round % VERSIONS], &random, query.mismatches, letters, 1 + round);
        struct buffer expected = {0};
        for (size_t index = 0; index < VERSIONS; index++)
            append_expected_bed(&expected, &versions[index], names[index], letters,
                                query.mismatches);
        cr_assert(collect_output(&expected, "", 1));
        char *found = search_view(fixture.image, letters, query, GAMMAFS_VIEW_BED);
        cr_assert(strcmp(found, (const char *)expected.bytes) == 0, "searching for %s", letters);
        free(found);
        buffer_free(&expected);
    }
}

Test(primer, a_bad_primer_is_refused_with_the_cause)
{
    gammafs_error error;
    cr_assert_null(make_primer("ACGXT", 0, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_PATTERN);
    cr_assert_not_null(strstr(error.message, "'X' at position 4"));
    cr_assert_null(make_primer("AC\x01", 0, &error));
    cr_assert_not_null(strstr(error.message, "0x01 at position 3"));
    cr_assert_null(make_primer("AC-GT", 0, &error));
    cr_assert_null(make_primer("", 0, &error));
    cr_assert_null(make_primer("ACGTACGT", GAMMAFS_MAX_MISMATCHES + 1, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_PATTERN);
}
