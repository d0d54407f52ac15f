/* The producers that compute an attractor from the text alone, and the choice among them. */
#include "oracle.h"
#include "schemes.h"
#include "support/kernels.h"
#include "text_index/attractor/producers.h"
#include "text_index/attractor/suffix_array.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static const char *const computed_kinds[] = {"lz77", "stream", "bwt", "grammar"};
static const struct job ample_job = {.threads = 1, .memory = 1 << 30};

static bool try_produce(const char *kind, struct text text, const struct job *job,
                        struct attractor *attractor, gammafs_error *error)
{
    struct attractor_request request = {.text = text, .job = job, .kernels = best_kernels()};
    const struct attractor_producer *producer =
        attractor_choose(kind, text.length, job->memory, &request.path, error);
    return producer != NULL && attractor_produce(producer, &request, attractor, error);
}

static struct attractor produce(const char *kind, struct text text, const struct job *job)
{
    struct attractor attractor = {0};
    gammafs_error error = {0};
    cr_assert(try_produce(kind, text, job, &attractor, &error), "%s: %s", kind, error.message);
    cr_assert(is_well_formed(&attractor, text.length), "%s", kind);
    return attractor;
}

static uint64_t size_of(const char *kind, struct text text)
{
    struct attractor attractor = produce(kind, text, &ample_job);
    const uint64_t size = attractor.size;
    attractor_free(&attractor);
    return size;
}

static void expect_attractors(struct text text, uint64_t label)
{
    for (size_t index = 0; index < sizeof computed_kinds / sizeof *computed_kinds; index++) {
        struct attractor attractor = produce(computed_kinds[index], text, &ample_job);
        cr_assert(is_attractor(text, &attractor), "%s, text %" PRIu64, computed_kinds[index],
                  label);
        attractor_free(&attractor);
    }
}

Test(oracle, tells_attractors_from_other_sets)
{
    const struct text text = {.bytes = (const uint8_t *)"CDABCCDABCCA", .length = 12};
    struct interval positions[] = {{3, 4}, {6, 7}, {10, 12}};
    cr_assert(is_attractor(text, &(struct attractor){positions, 3, 3, 4, {0}}));
    cr_assert_not(is_attractor(text, &(struct attractor){positions, 2, 2, 2, {0}}));
    /* Each byte is still covered, but "CC" is not. */
    struct interval moved[] = {{0, 4}, {6, 7}, {11, 12}};
    cr_assert_not(is_attractor(text, &(struct attractor){moved, 3, 3, 6, {0}}));
}

Test(producers, cover_every_short_binary_text)
{
    for (uint64_t code = 1; code < 256; code++) {
        uint8_t bytes[8];
        const size_t length = bit_width(code) - 1;
        for (size_t index = 0; index < length; index++)
            bytes[index] = (code >> index) & 1 ? 0xFF : 0;
        expect_attractors((struct text){.bytes = bytes, .length = length}, code);
    }
}

Test(producers, cover_repetitive_texts)
{
    for (uint64_t seed = 0; seed < 150; seed++) {
        struct random random = {seed};
        uint8_t bytes[2000];
        const size_t length = random_below(&random, seed % 10 == 0 ? sizeof bytes : 300);
        make_text(&random, bytes, length);
        expect_attractors((struct text){.bytes = bytes, .length = length}, seed);
    }
}

Test(stream, extends_an_attractor_of_a_prefix)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct random random = {seed};
        uint8_t bytes[800];
        make_text(&random, bytes, sizeof bytes);
        const size_t prefix = random_below(&random, sizeof bytes + 1);
        struct attractor attractor =
            produce("bwt", (struct text){.bytes = bytes, .length = prefix}, &ample_job);
        const struct attractor_request request = {.text = {.bytes = bytes, .length = sizeof bytes},
                                                  .start = prefix,
                                                  .job = &ample_job,
                                                  .kernels = best_kernels()};
        gammafs_error error = {0};
        struct attractor more = {0};
        cr_assert(attractor_produce(&stream_producer, &request, &more, &error), "%s",
                  error.message);
        cr_assert(is_well_formed(&more, sizeof bytes));
        for (size_t index = 0; index < more.count; index++) {
            const struct interval added = more.intervals[index];
            cr_assert_geq(added.start, prefix);
            cr_assert(attractor_add(&attractor, added.start, added.end, &error));
        }
        attractor_free(&more);
        cr_assert(is_well_formed(&attractor, sizeof bytes));
        cr_assert(is_attractor(request.text, &attractor), "seed %" PRIu64, seed);
        attractor_free(&attractor);
    }
}

/* Too long for the oracle. It is enough that what lies between two positions also starts earlier.
 */
Test(stream, gives_up_matches_to_stay_within_memory)
{
    enum {
        POOL = 2000,
        LENGTH = 1500000
    };
    static uint8_t bytes[LENGTH];
    struct random random = {1};
    for (size_t position = 0; position < LENGTH;) {
        const size_t length = position < POOL ? 0 : random_below(&random, 200);
        const size_t source = random_below(&random, POOL - 200);
        bytes[position++] = (uint8_t)random_next(&random);
        for (size_t offset = 0; offset < length && position < LENGTH; offset++)
            bytes[position++] = bytes[source + offset];
    }
    const struct text text = {.bytes = bytes, .length = LENGTH};
    struct attractor tight =
        produce("stream", text, &(struct job){.threads = 1, .memory = 1 << 20});
    cr_assert(tight.size > size_of("stream", text) && tight.count > 1000,
              "%zu intervals of %" PRIu64 " positions", tight.count, tight.size);
    bool repeats = tight.intervals[0].start == 0;
    for (size_t index = 0; index < tight.count; index++) {
        const uint64_t start = tight.intervals[index].end;
        const uint64_t end = index + 1 < tight.count ? tight.intervals[index + 1].start : LENGTH;
        repeats &= memmem(bytes, end - 1, bytes + start, end - start) != NULL;
    }
    cr_assert(repeats);
    attractor_free(&tight);
}

static uint64_t count_phrases(struct text text)
{
    uint64_t count = 0;
    for (size_t start = 0, length = 1; start + length <= text.length; length++) {
        if (memmem(text.bytes, start + length - 1, text.bytes + start, length) == NULL) {
            count++;
            start += length;
            length = 0;
        }
    }
    return count;
}

Test(stream, parses_alike_in_one_batch_and_in_many_on_threads)
{
    enum {
        LENGTH = 3500000,
        BYTES_PER_EDIT = 3000,
        PERIOD = 300000
    };
    static uint8_t bytes[LENGTH];
    struct random random = {2};
    for (size_t position = 0; position < LENGTH; position++)
        bytes[position] = position < PERIOD || random_below(&random, BYTES_PER_EDIT) == 0
                              ? (uint8_t)random_next(&random)
                              : bytes[position - PERIOD];
    /* A run has no landmarks, and this one crosses the end of the first batch of 1 MiB. */
    memset(bytes + 1000000, 0, 100000);
    const struct text text = {.bytes = bytes, .length = LENGTH};
    struct attractor whole = produce("stream", text, &ample_job);
    struct attractor batched =
        produce("stream", text, &(struct job){.threads = 2, .memory = 128 << 20});
    cr_assert(whole.count == batched.count && whole.size < PERIOD + PERIOD / 10);
    cr_assert_arr_eq(whole.intervals, batched.intervals, whole.count * sizeof *whole.intervals);
    attractor_free(&whole);
    attractor_free(&batched);
}

Test(lz77, is_the_exact_greedy_parse)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct random random = {seed};
        uint8_t bytes[700];
        make_text(&random, bytes, sizeof bytes);
        const struct text text = {.bytes = bytes, .length = sizeof bytes};
        cr_assert_eq(size_of("lz77", text), count_phrases(text), "seed %" PRIu64, seed);
    }
}

Test(bwt, has_one_position_for_each_run)
{
    /* The transforms are annb$aa and ipssm$pissii. */
    cr_assert_eq(size_of("bwt", (struct text){.bytes = (const uint8_t *)"banana", .length = 6}), 4);
    cr_assert_eq(
        size_of("bwt", (struct text){.bytes = (const uint8_t *)"mississippi", .length = 11}), 8);
}

Test(suffix_array, is_the_same_in_both_widths)
{
    struct random random = {4};
    uint8_t bytes[5000];
    make_text(&random, bytes, sizeof bytes);
    const struct attractor_request request = {.text = {.bytes = bytes, .length = sizeof bytes},
                                              .job = &ample_job,
                                              .kernels = best_kernels()};
    struct position_array narrow = {.width = position_width(INT32_MAX - 1)};
    struct position_array wide = {.width = position_width(INT32_MAX)};
    gammafs_error error = {0};
    cr_assert(narrow.width == 4 && wide.width == 8);
    cr_assert(suffix_array_build(&request, &narrow, &error));
    cr_assert(suffix_array_build(&request, &wide, &error));
    for (size_t rank = 0; rank < sizeof bytes; rank++)
        cr_assert_eq(position_get(narrow, rank), position_get(wide, rank));
    free(narrow.values);
    free(wide.values);
}

Test(grammar, pays_little_for_runs_and_copies)
{
    enum {
        PIECE = 4000,
        COPIES = 100
    };
    static uint8_t bytes[COPIES * (PIECE + COPIES)];
    cr_assert_eq(size_of("grammar", (struct text){.bytes = bytes, .length = sizeof bytes}), 2);
    for (size_t index = 0; index < sizeof bytes; index++)
        bytes[index] = (uint8_t)(index % 7);
    cr_assert_lt(size_of("grammar", (struct text){.bytes = bytes, .length = sizeof bytes}), 30);
    /* Copies at every alignment: only a locally consistent parse gives them the same rules. */
    size_t length = 0;
    for (size_t copy = 0; copy < COPIES; copy++) {
        struct random random = {1};
        for (size_t index = 0; index < PIECE + copy; index++)
            bytes[length++] = (uint8_t)random_next(&random);
    }
    cr_assert_lt(size_of("grammar", (struct text){.bytes = bytes, .length = length}),
                 PIECE + 30 * COPIES);
}

Test(grammar, forgets_rules_to_stay_within_memory)
{
    uint8_t bytes[3000];
    struct random random = {1};
    for (size_t index = 0; index < sizeof bytes; index++)
        bytes[index] = index < 1500 ? (uint8_t)random_next(&random) : bytes[index - 1500];
    const struct text text = {.bytes = bytes, .length = sizeof bytes};
    struct attractor tight = produce("grammar", text, &(struct job){.threads = 1, .memory = 30000});
    cr_assert(is_attractor(text, &tight));
    cr_assert_gt(tight.size, size_of("grammar", text));
    attractor_free(&tight);
}

static bool cancel_at_once(void *context)
{
    (void)context;
    return true;
}

Test(producers, stop_when_cancelled)
{
    static const uint8_t bytes[100000];
    struct job job = ample_job;
    job.observer.cancelled = cancel_at_once;
    for (size_t index = 0; index < sizeof computed_kinds / sizeof *computed_kinds; index++) {
        struct attractor attractor = {0};
        gammafs_error error = {0};
        cr_assert_not(try_produce(computed_kinds[index],
                                  (struct text){.bytes = bytes, .length = sizeof bytes}, &job,
                                  &attractor, &error));
        cr_assert_eq(error.status, GAMMAFS_ERROR_CANCELLED, "%s", computed_kinds[index]);
        attractor_free(&attractor);
    }
}

Test(choice, auto_takes_lz77_only_where_it_is_cheap)
{
    const char *path = "stale";
    gammafs_error error = {0};
    cr_assert_str_eq(attractor_choose(NULL, 8 << 20, 1 << 30, &path, &error)->name, "lz77");
    cr_assert_null(path);
    cr_assert_str_eq(attractor_choose("auto", 9 << 20, 1 << 30, &path, &error)->name, "stream");
    cr_assert_str_eq(attractor_choose("auto", 8 << 20, 60 << 20, &path, &error)->name, "stream");
    cr_assert_str_eq(attractor_choose("macro:a:b", 9, 1 << 30, &path, &error)->name, "macro");
    cr_assert_str_eq(path, "a:b");
}

Test(choice, says_what_a_producer_would_need)
{
    const char *path = NULL;
    gammafs_error error = {0};
    cr_assert_null(attractor_choose("lz77", UINT64_C(4) << 30, 1 << 30, &path, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_MEMORY);
    cr_assert_not_null(strstr(error.message, "needs 66049 MiB"), "%s", error.message);
}

Test(choice, refuses_unknown_kinds_and_unreadable_files)
{
    static const char *const unknown[] = {"", "lz", "lz77x", "lz77:x", "auto:x", "macro", "macro:"};
    for (size_t index = 0; index < sizeof unknown / sizeof *unknown; index++) {
        gammafs_error error = {0};
        cr_assert_not(attractor_check_kind(unknown[index], &error));
        cr_assert_eq(error.status, GAMMAFS_ERROR_ARGUMENT, "%s", unknown[index]);
    }
    gammafs_error missing = {0};
    cr_assert_not(attractor_check_kind("collage:/no/such/file", &missing));
    cr_assert_not_null(strstr(missing.message, "/no/such/file"));
    gammafs_error directory = {0};
    cr_assert_not(attractor_check_kind("positions:/", &directory));
    gammafs_error none = {0};
    cr_assert(attractor_check_kind("positions:/dev/null", &none));
}

Test(intervals, merge_when_they_touch_or_overlap)
{
    static const struct interval added[] = {{2, 5}, {3, 4}, {4, 7}, {7, 8}, {9, 9}, {10, 11}};
    struct attractor attractor = {0};
    gammafs_error error = {0};
    for (size_t index = 0; index < sizeof added / sizeof *added; index++)
        cr_assert(attractor_add(&attractor, added[index].start, added[index].end, &error));
    cr_assert(attractor.count == 2 && attractor.size == 7);
    cr_assert(is_well_formed(&attractor, 11));
    attractor_free(&attractor);
}
