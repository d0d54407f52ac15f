/* The contract of the public functions: limits, cancellation, excerpts and escapes. */
#include "query/sample.h"

#include <criterion/criterion.h>

static struct fixture fixture;

static void set_up(void)
{
    char line[1000];
    memset(line, '.', sizeof line);
    memcpy(line + 500, (const char[]){'p', 'i', 'n'}, 3);
    fixture_begin(&fixture);
    fixture_write(&fixture, "d/long", line, sizeof line);
    fixture_write_text(&fixture, "d/new\nline", "first\na pin\r\nlast pin");
    fixture_write_text(&fixture, "same", "first\na pin\r\nlast pin");
    fixture_pack(&fixture, NULL);
}

static void tear_down(void)
{
    fixture_end(&fixture);
}

TestSuite(interface, .init = set_up, .fini = tear_down);

static const gammafs_pattern pin = {(const uint8_t *)"pin", 3, NULL};

static gammafs_status write_view(const gammafs_query *query, gammafs_view view)
{
    struct buffer output = {0};
    gammafs_error error;
    const gammafs_status status =
        gammafs_write_view(fixture.image, query, &(gammafs_view_options){.view = view},
                           collect_output, &output, NULL, &error);
    buffer_free(&output);
    return status;
}

Test(interface, max_hits_spares_counts_files_and_summaries)
{
    for (gammafs_view view = GAMMAFS_VIEW_HITS; view <= GAMMAFS_VIEW_JSON; view++) {
        const bool spared = view == GAMMAFS_VIEW_FILES || view == GAMMAFS_VIEW_COUNT ||
                            view == GAMMAFS_VIEW_SUMMARY;
        gammafs_query query = {.patterns = &pin, .pattern_count = 1, .max_hits = 5};
        cr_expect_eq(write_view(&query, view), GAMMAFS_OK);
        query.max_hits = spared ? 1 : 4;
        cr_expect_eq(write_view(&query, view), spared ? GAMMAFS_OK : GAMMAFS_ERROR_LIMIT);
    }
}

static bool always(void *context)
{
    (void)context;
    return true;
}

static bool take_none(void *context, const gammafs_hit *hits, size_t count)
{
    (void)count;
    *(gammafs_hit *)context = hits[0];
    return false;
}

Test(interface, preloading_can_be_cancelled_and_changes_no_answer)
{
    gammafs_error error;
    cr_expect_eq(gammafs_preload(fixture.image, &(gammafs_observer){.cancelled = always}, &error),
                 GAMMAFS_ERROR_CANCELLED);
    cr_assert_eq(gammafs_preload(fixture.image, NULL, &error), GAMMAFS_OK);
    struct buffer output = {0};
    cr_assert_eq(gammafs_write_view(fixture.image,
                                    &(gammafs_query){.patterns = &pin, .pattern_count = 1},
                                    &(gammafs_view_options){.view = GAMMAFS_VIEW_COUNT},
                                    collect_output, &output, NULL, &error),
                 GAMMAFS_OK);
    cr_expect(output.length == 2 && memcmp(output.bytes, "5\n", 2) == 0);
    buffer_free(&output);
}

Test(interface, callbacks_cancel)
{
    gammafs_query query = {.patterns = &pin, .pattern_count = 1};
    gammafs_hit first = {0};
    gammafs_error error;
    cr_expect_eq(gammafs_search(fixture.image, &query, take_none, &first, NULL, &error),
                 GAMMAFS_ERROR_CANCELLED);
    cr_expect(first.entry == fixture_entry(&fixture, "d/long") && first.offset == 500);
    query.observer.cancelled = always;
    cr_expect_eq(write_view(&query, GAMMAFS_VIEW_COUNT), GAMMAFS_ERROR_CANCELLED);
}

static void gather_note(void *context, const char *note)
{
    cr_assert(collect_output(context, note, strlen(note)) && collect_output(context, "\n", 1));
}

static struct buffer notes_view(const char *text, struct buffer *noticed)
{
    const gammafs_pattern pattern = {(const uint8_t *)text, strlen(text), NULL};
    gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    struct buffer view = {0};
    gammafs_error error;
    fixture_check(gammafs_write_view(fixture.image, &query,
                                     &(gammafs_view_options){.view = GAMMAFS_VIEW_NOTES},
                                     collect_output, &view, NULL, &error),
                  &error);
    query.observer = (gammafs_observer){.notice = gather_note, .context = noticed};
    cr_assert_eq(write_view(&query, GAMMAFS_VIEW_COUNT), GAMMAFS_OK);
    return view;
}

Test(interface, the_view_of_notes_holds_what_the_observer_hears)
{
    struct buffer noticed = {0};
    struct buffer view = notes_view("pin", &noticed);
    cr_expect(view.length == 0 && noticed.length == 0);
    view = notes_view("a.*\npin", &noticed);
    cr_assert(collect_output(&view, "", 1) && collect_output(&noticed, "", 1));
    cr_expect_str_eq((const char *)view.bytes,
                     "'a.*\\npin' was searched as fixed text; for a regular expression use -P, "
                     "or .regex in a mount\n");
    cr_expect_str_eq((const char *)noticed.bytes, (const char *)view.bytes);
    buffer_free(&view);
    buffer_free(&noticed);
}

static gammafs_status check(const char *text, size_t length, uint32_t modes, uint32_t mismatches)
{
    const gammafs_pattern pattern = {(const uint8_t *)text, length, NULL};
    const gammafs_query query = {
        .patterns = &pattern, .pattern_count = 1, .modes = modes, .mismatches = mismatches};
    gammafs_error error;
    const gammafs_status status = gammafs_check_query(&query, &error);
    cr_expect_eq(write_view(&query, GAMMAFS_VIEW_HITS), status);
    return status;
}

Test(interface, bad_queries_are_refused)
{
    cr_expect_eq(check("ACGT", 4, GAMMAFS_MODE_DNA, 3), GAMMAFS_OK);
    cr_expect_eq(check("ACGT", 4, GAMMAFS_MODE_DNA, 4), GAMMAFS_ERROR_ARGUMENT);
    cr_expect_eq(check("ACGT", 4, 0, 1), GAMMAFS_ERROR_ARGUMENT);
    cr_expect_eq(check("ACGT", 4, GAMMAFS_MODE_DNA | GAMMAFS_MODE_REGEX, 0),
                 GAMMAFS_ERROR_ARGUMENT);
    cr_expect_eq(check("ACGT", 4, 1 << 20, 0), GAMMAFS_ERROR_ARGUMENT);
    cr_expect_eq(check("AC!T", 4, GAMMAFS_MODE_DNA, 0), GAMMAFS_ERROR_PATTERN);
    cr_expect_eq(check("a)(b", 4, GAMMAFS_MODE_REGEX | GAMMAFS_MODE_WORD, 0),
                 GAMMAFS_ERROR_PATTERN);
    cr_expect_eq(check("", 0, 0, 0), GAMMAFS_ERROR_PATTERN);
    cr_expect_eq(check("", GAMMAFS_MAX_PATTERN + 1, 0, 0), GAMMAFS_ERROR_LIMIT);
    gammafs_query query = {.patterns = &pin, .pattern_count = 1};
    cr_expect_eq(write_view(&query, GAMMAFS_VIEW_LOG + 1), GAMMAFS_ERROR_ARGUMENT);
    query.under = 5;
    cr_expect_eq(write_view(&query, GAMMAFS_VIEW_HITS), GAMMAFS_ERROR_ARGUMENT);
}

/* `expected` is NULL for a hit that is none. */
static void expect_excerpt(const char *under, const char *path, uint64_t offset,
                           const char *expected)
{
    const gammafs_hit hit = {fixture_entry(&fixture, path), offset, 3, 0};
    struct buffer output = {0};
    gammafs_error error;
    cr_expect_eq(gammafs_write_excerpt(fixture.image, fixture_entry(&fixture, under), &hit,
                                       collect_output, &output, &error),
                 expected == NULL ? GAMMAFS_ERROR_ARGUMENT : GAMMAFS_OK);
    cr_assert(collect_output(&output, "", 1));
    cr_expect_str_eq((const char *)output.bytes, expected == NULL ? "" : expected);
    buffer_free(&output);
}

#define TEN_TIMES(text) text text text text text text text text text text
#define MARGIN TEN_TIMES(TEN_TIMES(".."))

Test(interface, an_excerpt_is_the_line_near_the_hit)
{
    expect_excerpt("", "d/new\nline", 8, "d/new\\nline:8:a pin\r\n");
    expect_excerpt("", "same", 18, "same:18:last pin\n");
    expect_excerpt("d", "d/long", 500, "long:500:" MARGIN "pin" MARGIN "\n");
    expect_excerpt("", "same", 19, NULL);
    expect_excerpt("d", "same", 8, NULL);
    expect_excerpt("", "d", 0, NULL);
}

Test(interface, unescape_decodes_every_percent_sign_once)
{
    uint8_t bytes[] = "a%2Fb%00%2541%fF";
    size_t length = sizeof bytes - 1;
    gammafs_error error;
    cr_assert_eq(gammafs_unescape(bytes, &length, &error), GAMMAFS_OK);
    cr_expect(length == 8 && memcmp(bytes, "a/b\0%41\xff", 8) == 0);
    uint8_t refused[][4] = {"ab%", "a%4", "%4g", "%%2"};
    for (size_t index = 0; index < 4; index++) {
        length = 3;
        cr_expect_eq(gammafs_unescape(refused[index], &length, &error), GAMMAFS_ERROR_PATTERN);
    }
}
