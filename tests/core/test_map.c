/* The gram map proposes few frames, and never leaves out one that a search needs. */
#include "core/indexed.h"

#include "kernels/row_model.h"
#include "text_index/locate/locate.h"
#include "text_index/tree/origins.h"

#include <criterion/criterion.h>

struct drawn_row {
    uint64_t bits[MAX_STRIPE_FRAMES / 64];
    uint64_t decoded[MAX_STRIPE_FRAMES / 64];
    uint16_t probabilities[ROW_CONTEXTS];
    struct buffer code;
};

static void draw_row(struct drawn_row *row, struct row_frames frames, struct random *random)
{
    *row = (struct drawn_row){0};
    const uint64_t odds = 1 + random_below(random, power_of_two((uint32_t)random_below(random, 9)));
    const bool is_sparse = random_below(random, 2) == 0;
    for (size_t frame = 0; frame < frames.count; frame++)
        row->bits[frame / 64] |= (uint64_t)((random_below(random, odds) == 0) == is_sparse)
                                 << frame % 64;
    /* A model that is as wrong as can be costs bytes, and nothing else. */
    const uint64_t model = random_below(random, 4);
    for (size_t context = 0; context < ROW_CONTEXTS; context++)
        row->probabilities[context] = model == 0   ? 1
                                      : model == 1 ? 4095
                                                   : (uint16_t)(1 + random_below(random, 4095));
}

/* Encodes the rows, and checks the counts of their contexts. */
static void encode_drawn(const struct kernels *kernels, struct drawn_row *rows, size_t count,
                         struct row_frames frames)
{
    gammafs_error error = {0};
    uint16_t model[MOST_ROWS_AT_ONCE][ROW_CONTEXTS];
    struct plain_row plain[MOST_ROWS_AT_ONCE];
    for (size_t index = 0; index < count; index++) {
        memcpy(model[index], rows[index].probabilities, sizeof *model);
        cr_assert(buffer_reserve(&rows[index].code, row_code_room(frames.count), &error));
        plain[index] = (struct plain_row){(const uint8_t *)rows[index].bits, index * ROW_CONTEXTS,
                                          rows[index].code.bytes, 0};
    }
    kernels->encode_rows(plain, count, frames, (const uint16_t *)model);
    for (size_t index = 0; index < count; index++)
        rows[index].code.length = plain[index].code_length;

    uint32_t counts[2][MOST_ROWS_AT_ONCE * ROW_CONTEXTS][2] = {0};
    kernels->count_rows(plain, count, frames, counts[0]);
    for (size_t index = 0; index < count; index++) {
        uint32_t history = 0;
        for (size_t frame = 0; frame < frames.count; frame++) {
            const uint32_t bit = rows[index].bits[frame / 64] >> frame % 64 & 1;
            counts[1][index * ROW_CONTEXTS + row_context(history, frames.descriptions[frame])]
                  [bit]++;
            history = row_history_after(history, bit);
        }
    }
    cr_assert_eq(memcmp(counts[0], counts[1], sizeof *counts), 0);
}

Test(map, rows_of_any_density_decode_to_themselves_with_each_kernel)
{
    struct random random = {1};
    gammafs_error error;
    error_clear(&error);
    for (size_t round = 0; round < 300; round++) {
        uint8_t descriptions[MAX_STRIPE_FRAMES];
        const struct row_frames frames = {
            descriptions, 1 + random_below(&random, round % 8 == 1 ? MAX_STRIPE_FRAMES : 1000)};
        for (size_t frame = 0; frame < frames.count; frame++)
            descriptions[frame] = (uint8_t)random_next(&random);
        struct drawn_row rows[MOST_ROWS_AT_ONCE];
        struct coded_row coded[MOST_ROWS_AT_ONCE];
        const size_t count = 1 + random_below(&random, MOST_ROWS_AT_ONCE);
        for (size_t index = 0; index < count; index++)
            draw_row(&rows[index], frames, &random);
        encode_drawn(kernels_select(
                         round % 3 == 0 ? GAMMAFS_KERNELS_PORTABLE : GAMMAFS_KERNELS_AUTO, &error),
                     rows, count, frames);
        for (size_t index = 0; index < count; index++) {
            struct drawn_row *row = &rows[index];
            coded[index] = (struct coded_row){
                {row->code.bytes, row->code.length}, row->probabilities, row->decoded};
        }
        kernels_select(round % 2 == 0 ? GAMMAFS_KERNELS_PORTABLE : GAMMAFS_KERNELS_AUTO, &error)
            ->decode_rows(coded, count, frames);
        for (size_t index = 0; index < count; index++) {
            cr_assert_eq(memcmp(rows[index].bits, rows[index].decoded, sizeof rows->bits), 0,
                         "round %zu", round);
            buffer_free(&rows[index].code);
        }
    }
}

/* Lines of words from a vocabulary in which few are common and most are rare, as in source code. */
static uint8_t *make_words(size_t length, struct random *random)
{
    uint8_t *text = malloc(length + 16);
    cr_assert_not_null(text);
    for (size_t used = 0; used < length;) {
        struct random word = {
            1 + random_below(random, power_of_two((uint32_t)random_below(random, 17)))};
        for (size_t letters = 3 + random_below(&word, 6); letters > 0; letters--)
            text[used++] = (uint8_t)('a' + random_below(&word, 26));
        text[used++] = random_below(random, 8) == 0 ? '\n' : ' ';
    }
    return text;
}

static uint64_t frames_scanned(const struct indexed *indexed, struct text text, const char *pattern,
                               bool fold)
{
    return expect_occurrences(indexed, text, (const uint8_t *)pattern, strlen(pattern), fold)
        .frames_scanned;
}

Test(map, a_rare_word_of_three_bytes_or_more_scans_few_frames)
{
    struct random random = {2};
    const size_t length = 600000;
    uint8_t *bytes = make_words(length, &random);
    static const char word[] = "Q7_zebra9";
    memcpy(bytes + 300000, word, sizeof word - 1);
    const struct index_request request = {
        .text = {.bytes = bytes, .length = length}, .frame_shift = 11, .stripe_frames = 128};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    const uint64_t frames = indexed->index->map.frames;
    cr_assert_gt(frames, 256);
    cr_assert_eq(frames_scanned(indexed, request.text, "Q7", false), frames);
    cr_assert_lt(frames_scanned(indexed, request.text, "Q7_", false), frames / 2);
    cr_assert_lt(frames_scanned(indexed, request.text, "q7_ZE", true), frames / 8);
    cr_assert_lt(frames_scanned(indexed, request.text, "Q7_zebra9", false), 4);
    expect_searches(indexed, request.text, 35, &random);
    indexed_close(indexed);
    free(bytes);
}

Test(map, frames_that_do_not_compress_are_ruled_out_for_words)
{
    struct random random = {3};
    const size_t length = 250000;
    uint8_t *bytes = make_text(TEXT_RANDOM, length, &random);
    static const char needle[] = "a_needle\x01\x02";
    memcpy(bytes + 100000, needle, sizeof needle - 1);
    const struct index_request request = {.text = {.bytes = bytes, .length = length},
                                          .frame_shift = 11};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    cr_assert_eq(frames_scanned(indexed, request.text, "a_needle\x01\x02", false), 1);
    cr_assert_gt(frames_scanned(indexed, request.text, "e\x01\x02", false),
                 indexed->index->map.frames / 2);
    indexed_close(indexed);
    free(bytes);
}

Test(map, bases_have_longer_grams)
{
    struct random random = {4};
    const size_t length = 800000;
    uint8_t *bytes = malloc(length);
    cr_assert_not_null(bytes);
    for (size_t index = 0; index < length; index++)
        bytes[index] = (uint8_t) "ACGT"[random_below(&random, 4)];
    const struct index_request request = {.text = {.bytes = bytes, .length = length},
                                          .frame_shift = 12};
    struct indexed *indexed = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    uint64_t scanned = 0;
    for (size_t round = 0; round < 20; round++)
        scanned += expect_occurrences(indexed, request.text,
                                      bytes + random_below(&random, length - 40), 40, false)
                       .frames_scanned;
    cr_assert_lt(scanned / 20, indexed->index->map.frames / 20);
    indexed_close(indexed);
    free(bytes);
}

static enum flow keep_frames(void *chooser, gammafs_error *error)
{
    (void)chooser;
    (void)error;
    return FLOW_CONTINUE;
}

/*
 * The search of these frames alone finds the pattern at its own place in the text. Since they count
 * as chosen, they also rule out candidates at boundaries.
 */
static void expect_found_in(const struct indexed *indexed, struct text text, gammafs_bytes pattern,
                            const struct frame_set *frames)
{
    gammafs_error error;
    error_clear(&error);
    const struct job job = {.threads = 1};
    struct numbers found = {0};
    const struct locate_request request = {.pattern = pattern.bytes,
                                           .length = pattern.length,
                                           .job = &job,
                                           .sink = collect_positions,
                                           .context = &found,
                                           .frames = frames,
                                           .choose_frames = keep_frames};
    cr_assert_eq(locate(indexed->index, &request, &error), FLOW_CONTINUE, "%s", error.message);
    size_t times = 0;
    for (size_t index = 0; index < found.count; index++)
        times += text.bytes + found.values[index] == pattern.bytes;
    cr_assert_eq(times, 1, "%zu bytes at %td", pattern.length, pattern.bytes - text.bytes);
    numbers_free(&found);
}

static gammafs_bytes piece_of(gammafs_bytes bytes, struct random *random)
{
    const size_t length = 1 + random_below(random, minimum(bytes.length, 12));
    return (gammafs_bytes){bytes.bytes + random_below(random, bytes.length - length + 1), length};
}

/* Copies with edits, so that boundaries cut lines of which the parts stand far apart. */
static struct indexed *build_edited(struct index_request *request, bool in_segments,
                                    struct random *random)
{
    const size_t length = 60000;
    uint8_t *bytes = make_words(length, random);
    for (size_t used = length / 4; used < length - 400; used += random_below(random, 20)) {
        const size_t part = 30 + random_below(random, 300);
        memmove(bytes + used, bytes + random_below(random, used - part), part);
        used += part;
    }
    /* A line too long for the map to follow. */
    for (size_t index = length / 2; index < length / 2 + 3000; index++)
        bytes[index] = bytes[index] == '\n' ? ' ' : bytes[index];
    request->text = (struct text){.bytes = bytes, .length = in_segments ? length / 4 * 3 : length};
    request->frame_shift = 7;
    request->stripe_frames = 64;
    struct indexed *first = indexed_build(*request, 2, GAMMAFS_KERNELS_AUTO);
    request->text.length = length;
    return in_segments ? indexed_grow(first, *request, random) : first;
}

/* Gives the percentage of the frames that the second string leaves. */
static uint64_t check_second_strings(bool in_segments)
{
    struct random random = {5};
    struct index_request request = {.leaf_bytes = 8};
    struct indexed *indexed = build_edited(&request, in_segments, &random);
    const struct text text = request.text;
    gammafs_error error;
    error_clear(&error);
    uint64_t alone = 0;
    uint64_t together = 0;
    for (const uint8_t *start = text.bytes, *end = NULL;
         (end = memchr(start, '\n', text.length - (size_t)(start - text.bytes))) != NULL;
         start = end + 1) {
        const gammafs_bytes line = {start, (size_t)(end - start)};
        for (size_t round = 0; round < divide_up(line.length, 40); round++) {
            const gammafs_bytes pattern = piece_of(line, &random);
            const gammafs_bytes others[] = {{(const uint8_t *)"#absent#", 8},
                                            piece_of(line, &random)};
            struct frame_set frames;
            cr_assert(locate_propose_frames(indexed->index, pattern, &frames, &error));
            alone += frame_set_count(&frames);
            cr_assert(frame_map_narrow_to_lines(&indexed->index->map, others, 2, &frames, &error));
            together += frame_set_count(&frames);
            expect_found_in(indexed, text, pattern, &frames);
            frame_set_free(&frames);
        }
    }
    indexed_close(indexed);
    free((void *)text.bytes);
    return 100 * together / maximum(alone, 1);
}

Test(map, a_second_string_on_the_line_rules_frames_out_and_loses_nothing)
{
    cr_assert_lt(check_second_strings(false), 75);
}

Test(map, nor_does_it_lose_a_line_that_draws_on_an_earlier_segment)
{
    cr_assert_lt(check_second_strings(true), 100);
}

Test(map, frames_rule_out_no_true_candidate_at_a_boundary)
{
    struct random random = {6};
    for (size_t round = 0; round < 2; round++) {
        struct index_request request = {.leaf_bytes = 8};
        struct indexed *indexed = build_edited(&request, round == 1, &random);
        const struct text text = request.text;
        for (size_t trial = 0; trial < 400; trial++) {
            /* A third of the patterns come from the line that is too long for the map. */
            const size_t start = trial % 3 == 0 ? text.length / 2 + random_below(&random, 3000)
                                                : random_below(&random, text.length - 100);
            const size_t length = 3 + random_below(&random, trial % 8 == 0 ? 90 : 14);
            /* The first searches of an image share their splits among the threads. */
            atomic_store(&indexed->index->tree->literals->searches, trial % 2 * 100);
            expect_occurrences(indexed, text, text.bytes + start, length, trial % 5 == 0);
        }
        indexed_close(indexed);
        free((void *)text.bytes);
    }
}

static struct indexed *append_segment(struct indexed *indexed, struct text whole)
{
    enum {
        ROOM = 1 << SEGMENT_TOP_SHIFT
    };
    static uint8_t bytes[2 * ROOM];
    const uint64_t kept = text_index_length(indexed->index);
    struct reference all_kept = {0, kept, 0};
    memcpy(bytes, whole.bytes, kept);
    memcpy(bytes + ROOM, whole.bytes + kept, whole.length - kept);
    struct indexed *grown = indexed_build(
        (struct index_request){.text = {.bytes = bytes, .length = ROOM + whole.length - kept},
                               .leaf_bytes = 8,
                               .base = indexed->index,
                               .kept_segments = indexed->index->segment_count,
                               .start = ROOM,
                               .references = {&all_kept, 1, 1},
                               .frame_shift = 7},
        1, GAMMAFS_KERNELS_AUTO);
    indexed_close(indexed);
    return grown;
}

/* A file may hold the end of another, a separator, and the start of a third, all on one line. */
Test(map, nor_a_line_that_copies_the_edge_between_two_segments)
{
    enum {
        SEGMENT = 4096,
        HALF_COPY = 512
    };
    static const char line[] = "\nfirst#one\0second#two\n";
    struct random random = {7};
    uint8_t *bytes = make_words(3 * (size_t)SEGMENT, &random);
    uint8_t *last = bytes + 2 * (size_t)SEGMENT;
    memcpy(bytes + SEGMENT - 11, line, sizeof line - 1);
    memcpy(last, bytes + SEGMENT - HALF_COPY, 2 * (size_t)HALF_COPY);
    struct indexed *indexed = indexed_build(
        (struct index_request){
            .text = {.bytes = bytes, .length = SEGMENT}, .leaf_bytes = 8, .frame_shift = 7},
        1, GAMMAFS_KERNELS_AUTO);
    indexed = append_segment(indexed, (struct text){.bytes = bytes, .length = 2 * (size_t)SEGMENT});
    const struct text text = {.bytes = bytes, .length = 3 * (size_t)SEGMENT};
    indexed = append_segment(indexed, text);
    const gammafs_bytes halves[] = {{last + HALF_COPY - 10, 9}, {last + HALF_COPY, 10}};
    for (size_t half = 0; half < 2; half++) {
        gammafs_error error = {0};
        struct frame_set frames;
        cr_assert(
            locate_propose_frames(indexed->index, halves[half], &frames, &error) &&
            frame_map_narrow_to_lines(&indexed->index->map, &halves[1 - half], 1, &frames, &error));
        expect_found_in(indexed, text, halves[half], &frames);
        frame_set_free(&frames);
    }
    indexed_close(indexed);
    free(bytes);
}

Test(map, the_origins_of_a_range_are_few_and_give_its_occurrences)
{
    struct random random = {6};
    struct index_request request = {.attractor = "bwt", .leaf_bytes = 8};
    struct indexed *indexed = build_edited(&request, true, &random);
    const struct text text = request.text;
    gammafs_error error;
    error_clear(&error);
    struct interval_list ranges = {0};
    for (size_t round = 0; round < 300; round++) {
        const uint64_t start = random_below(&random, text.length - 500);
        struct frame_set frames;
        cr_assert(frame_set_start(&frames, indexed->index->map.frames, &error) &&
                  interval_list_push(&ranges, start + 200, start + 500, &error) &&
                  interval_list_push(&ranges, start, start + 300, &error) &&
                  origins_in_text(indexed->index->tree, &ranges, &frames, &error));
        cr_assert_lt(frame_set_count(&frames), frames.frames / 4);
        expect_found_in(indexed, text, piece_of((gammafs_bytes){text.bytes + start, 500}, &random),
                        &frames);
        frame_set_free(&frames);
    }
    free(ranges.items);
    indexed_close(indexed);
    free((void *)text.bytes);
}
