/* --history over snapshots whose release order is cached, against brute force. */
#include "query/sample.h"

#include <criterion/criterion.h>
#include <stdio.h>

/* In release order. Names that differ only in the spelling of one release keep path order. */
static const char *const releases[] = {
    "v0.9",      "1.0-alpha",   "1.0-alpha2", "1.0.beta1", "v1.0-BETA2", "1.0~beta10",
    "1.0_pre1",  "1.0rc1",      "v1.0-rc2",   "1.0-rc10",  "1.0",        "v1.0",
    "1.0-1",     "1.0-precise", "1.0.1-rc1",  "1.0.1",     "v2.9",       "2.10",
    "3.0-beta2", "3.0-rc1",     "3.0",        "v10",       "alpha",      "p-2.0-rc1.tar",
    "p-2.0.tar", "src",         "src-rc",     "v",         "vendor"};

enum {
    RELEASES = sizeof releases / sizeof *releases,
    FILES = 3,
    LINES = 3,
    TEXT_BYTES = 128
};

/* A bit for each line that a file of a release has. Few lines make many files equal. */
typedef uint8_t line_sets[RELEASES][FILES];

static void write_releases(const struct fixture *fixture, line_sets sets, struct random *random)
{
    for (size_t release = 0; release < RELEASES; release++) {
        for (size_t file = 0; file < FILES; file++) {
            const bool stays = release > 0 && random_below(random, 3) > 0;
            sets[release][file] =
                stays ? sets[release - 1][file] : (uint8_t)random_below(random, 1 << LINES);
            char path[TEXT_BYTES];
            char text[TEXT_BYTES] = "";
            (void)snprintf(path, sizeof path, "%s/f%zu", releases[release], file);
            for (size_t line = 0; line < LINES; line++) {
                const size_t length = strlen(text);
                if ((sets[release][file] >> line) % 2 == 1)
                    (void)snprintf(text + length, sizeof text - length, "key %zu\nother\n", line);
            }
            fixture_write_text(fixture, path, text);
        }
    }
}

static bool is_whole_run(line_sets sets, size_t first, size_t last, size_t file, size_t line)
{
    bool whole = (first == 0 || (sets[first - 1][file] >> line) % 2 == 0) &&
                 (last + 1 == RELEASES || (sets[last + 1][file] >> line) % 2 == 0);
    for (size_t release = first; release <= last; release++)
        whole &= (sets[release][file] >> line) % 2 == 1;
    return whole;
}

static struct buffer expected_history(line_sets sets)
{
    struct buffer history = {0};
    for (size_t last = 0; last < RELEASES; last++) {
        for (size_t first = 0; first <= last; first++) {
            for (size_t item = 0; item < (size_t)FILES * LINES; item++) {
                char text[TEXT_BYTES];
                (void)snprintf(text, sizeof text, "%s\t%s\tf%zu\tkey %zu\n", releases[first],
                               releases[last], item / LINES, item % LINES);
                if (is_whole_run(sets, first, last, item / LINES, item % LINES))
                    cr_assert(collect_output(&history, text, strlen(text)));
            }
        }
    }
    cr_assert(history.length > 0 && collect_output(&history, "", 1));
    return history;
}

Test(history, follows_release_order_under_every_tuning)
{
    static const gammafs_pattern key = {(const uint8_t *)"key", 3, NULL};
    static const gammafs_query query = {.patterns = &key, .pattern_count = 1};
    static const gammafs_view_options options = {.view = GAMMAFS_VIEW_HISTORY};
    for (uint64_t seed = 1; seed <= 8; seed++) {
        struct random random = {seed};
        struct sample sample = {0};
        line_sets sets;
        fixture_begin(&sample.fixture);
        write_releases(&sample.fixture, sets, &random);
        fixture_pack(&sample.fixture, NULL);
        struct buffer expected = expected_history(sets);
        for (size_t tuning = 0; tuning < TUNING_COUNT; tuning++) {
            struct buffer found =
                sample_search(&sample, &query, &options, NULL, &tunings[tuning], NULL);
            cr_assert(collect_output(&found, "", 1));
            cr_expect_str_eq((const char *)found.bytes, (const char *)expected.bytes,
                             "seed %" PRIu64 ", tuning %zu:\n%s", seed, tuning, found.bytes);
            buffer_free(&found);
        }
        buffer_free(&expected);
        sample_free(&sample);
    }
}
