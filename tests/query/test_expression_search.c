/* Whole searches against PCRE2's interpreter, which here takes no shortcut to a match. */
#include "query/expressions.h"
#include "query/sample.h"
#include "support/memory.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <criterion/criterion.h>
#include <pcre2.h>
#include <stdio.h>

enum {
    LINE_COUNT = 60
};

struct trial {
    struct sample sample;
    struct buffer clean; /* the lines, without a byte-order mark or a CR */
    uint32_t modes;
    bool is_saved_by_windows;
};

/* Writes the lines as the file "f". A line is short, so that a lost match is often its only one. */
static void begin_trial(struct trial *trial, struct random *random, const char *const *pieces,
                        size_t piece_count)
{
    gammafs_error error = {0};
    struct buffer file = {0};
    append_text(&file, trial->is_saved_by_windows ? "\xEF\xBB\xBF" : "", &error);
    for (size_t line = 0; line < LINE_COUNT; line++) {
        for (uint64_t left = random_below(random, 9) + (line == 0); left > 0; left--) {
            const char *piece = pieces[random_below(random, piece_count)];
            append_text(&trial->clean, piece, &error);
            append_text(&file, piece, &error);
        }
        append_text(&trial->clean, "\n", &error);
        append_text(&file, trial->is_saved_by_windows ? "\r\n" : "\n", &error);
    }
    cr_assert_not(failed(&error));
    fixture_begin(&trial->sample.fixture);
    fixture_write(&trial->sample.fixture, "f", file.bytes, file.length);
    fixture_pack(&trial->sample.fixture, NULL);
    buffer_free(&file);
}

/* Appends what `grep -no` prints for a line, or with `whole` its number if it matches. */
static bool interpret_line(const pcre2_code *code, pcre2_match_data *data, gammafs_bytes line,
                           uint64_t number, bool whole, struct buffer *out)
{
    gammafs_error error = {0};
    const PCRE2_SIZE *span = pcre2_get_ovector_pointer(data);
    for (size_t from = 0; from == 0 || from < line.length; from = maximum(span[1], span[0] + 1)) {
        /* From inside a character, the interpreter would not look back at it. */
        while (from < line.length && (line.bytes[from] & 0xC0) == 0x80)
            from++;
        const int result = pcre2_match(code, line.bytes, line.length, from, 0, data, NULL);
        if (result < 0)
            return result == PCRE2_ERROR_NOMATCH;
        if (whole || span[1] > span[0]) {
            append_number(out, number, &error);
            append_text(out, ":", &error);
            append_bytes(out, line.bytes + (whole ? 0 : span[0]),
                         whole ? line.length : span[1] - span[0], &error);
            append_text(out, "\n", &error);
        }
        if (whole)
            break;
    }
    return !failed(&error);
}

/* False where the interpreter refuses the expression, or runs into a limit. */
static bool interpret(const struct trial *trial, const char *expression, uint32_t modes, bool whole,
                      struct buffer *out)
{
    const uint32_t options =
        PCRE2_NO_START_OPTIMIZE | (modes & GAMMAFS_MODE_NOCASE ? PCRE2_CASELESS : 0) |
        (modes & GAMMAFS_MODE_UNICODE ? PCRE2_UTF | PCRE2_UCP | PCRE2_MATCH_INVALID_UTF : 0);
    int cause = 0;
    PCRE2_SIZE offset = 0;
    pcre2_code *code = pcre2_compile((PCRE2_SPTR)expression, PCRE2_ZERO_TERMINATED, options, &cause,
                                     &offset, NULL);
    pcre2_match_data *data = pcre2_match_data_create(1, NULL);
    bool goes_on = code != NULL;
    const uint8_t *start = trial->clean.bytes;
    for (uint64_t number = 1; goes_on && number <= LINE_COUNT; number++) {
        const uint8_t *end = rawmemchr(start, '\n');
        goes_on = interpret_line(code, data, (gammafs_bytes){start, (size_t)(end - start)}, number,
                                 whole, out);
        start = end + 1;
    }
    pcre2_match_data_free(data);
    pcre2_code_free(code);
    return goes_on;
}

/* Gives whether there was a match. The rounds go through the index and the scan, and both views. */
static bool compare(const struct trial *trial, const char *expression, size_t round)
{
    const bool whole = !trial->is_saved_by_windows && round % 3 == 0;
    const gammafs_pattern pattern = {(const uint8_t *)expression, strlen(expression), NULL};
    const gammafs_query query = {.patterns = &pattern,
                                 .pattern_count = 1,
                                 .modes = GAMMAFS_MODE_REGEX | trial->modes |
                                          (round % 5 == 0 ? GAMMAFS_MODE_NOCASE : 0)};
    const gammafs_view_options options = {.view = GAMMAFS_VIEW_LINES,
                                          .line_format = GAMMAFS_LINES_NO_PATH |
                                                         (whole ? 0 : GAMMAFS_LINES_ONLY_MATCHING)};
    struct buffer expected = {0};
    struct buffer found = {0};
    if (interpret(trial, expression, query.modes, whole, &expected)) {
        found = sample_search(&trial->sample, &query, &options, NULL,
                              &tunings[round % TUNING_COUNT], NULL);
        if (found.length != expected.length ||
            (found.length > 0 && memcmp(found.bytes, expected.bytes, found.length) != 0))
            cr_expect_fail("round %zu: %s gives %zu bytes, not %zu", round, expression,
                           found.length, expected.length);
    }
    const bool has_match = found.length > 0;
    buffer_free(&expected);
    buffer_free(&found);
    return has_match;
}

static void run_trial(struct trial *trial, struct random *random, const char *start, size_t rounds)
{
    size_t with_match = 0;
    for (size_t round = 0; round < rounds; round++) {
        char expression[EXPRESSION_BYTES];
        char whole[2 * EXPRESSION_BYTES];
        expression_make_branching(random, round % 2 == 0, expression);
        (void)snprintf(whole, sizeof whole, "%s(?:%s)", start, expression);
        with_match += compare(trial, start[0] == '\0' ? expression : whole, round);
    }
    cr_expect_gt(with_match, rounds / 4);
    buffer_free(&trial->clean);
    fixture_end(&trial->sample.fixture);
}

static const char *const ascii_pieces[] = {"a", "a", "b", "b", "c", "ab", "abc", "s", " ", "A"};

Test(expression_search, alternations_and_repeats)
{
    struct random random = {5};
    struct trial trial = {0};
    begin_trial(&trial, &random, ascii_pieces, sizeof ascii_pieces / sizeof ascii_pieces[0]);
    run_trial(&trial, &random, "", random_rounds(3000));
}

Test(expression_search, unicode_among_bytes_that_are_not)
{
    static const char *const pieces[] = {"a", "a", "b", "b",  "c",   "ab",
                                         "s", " ", "é", "語", "\xFF"};
    struct random random = {6};
    struct trial trial = {.modes = GAMMAFS_MODE_UNICODE};
    begin_trial(&trial, &random, pieces, sizeof pieces / sizeof pieces[0]);
    /* The lookahead rules out empty matches beside such bytes, on which versions of PCRE2 differ.
     */
    run_trial(&trial, &random, "(?=.)", random_rounds(1000));
}

Test(expression_search, a_mark_and_crlf_change_no_match)
{
    struct random random = {7};
    struct trial trial = {.modes = GAMMAFS_MODE_CRLF, .is_saved_by_windows = true};
    begin_trial(&trial, &random, ascii_pieces, sizeof ascii_pieces / sizeof ascii_pieces[0]);
    run_trial(&trial, &random, "^", random_rounds(500));
}
