/*
 * The passes over the distinct lines and windows, and expressions across lines, against PCRE2's
 * interpreter on the source files, and against a plain scan in every view. The copies in these
 * texts start and end inside lines.
 */
#include "format/contents.h"
#include "query/sample.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <criterion/criterion.h>
#include <pcre2.h>
#include <stdio.h>

enum {
    VERSIONS = 4,
    MOST_TERMS = 3,
    CHOICES = 8
};

/* How a file is saved. The oracle reads the text as it was before that. */
enum form {
    FORM_PLAIN,
    FORM_UNENDED, /* the last line lacks its newline */
    FORM_LONG_LINE,
    FORM_MARKED,
    FORM_UTF16,
    FORM_BINARY,
    FORM_HOLE,
    FORM_FASTA,
    FORM_NUMBERED, /* FASTA with the number of its position before each line */
    FORMS
};

struct versions {
    struct sample sample;
    struct buffer texts[VERSIONS][FORMS];
};

/*
 * The seeds of a term give way to the pass at 0, 32 and 32,768 occurrences. With a few bytes to a
 * window, lines count as long, so the pass over the windows gets its trial.
 */
static const struct tuning passes[] = {{0, 1 << 22, 0, 1 << 16, 1 << 16, 1 << 24, 1 << 24, 0},
                                       {1 << 12, 1 << 22, 0, 40, 1, 256, 300, 0},
                                       {1 << 22, 1 << 22, 0, 200, 1 << 12, 1 << 24, 1 << 24, 0}};
static const struct tuning scan = {0, 0, 1 << 30, 1 << 16, 1 << 16, 1 << 24, 1 << 24, 1 << 30};

static void put(struct buffer *text, const void *bytes, size_t length)
{
    if (!collect_output(text, bytes, length))
        cr_assert_fail("out of memory");
}

static void put_random(struct buffer *text, const char *alphabet, size_t length,
                       struct random *random)
{
    for (; length > 0; length--)
        put(text, &alphabet[random_below(random, strlen(alphabet))], 1);
}

/* Appends pieces of the model, cut anywhere, with a few new bytes between them. */
static void put_pieces(struct buffer *text, const struct buffer *model, struct random *random)
{
    for (size_t piece = 0; piece < 4; piece++) {
        const size_t start = random_below(random, model->length);
        put(text, model->bytes + start, minimum(random_below(random, 250), model->length - start));
        put_random(text, "abc \n", random_below(random, 4), random);
    }
}

static void make_text(struct buffer *text, enum form form, const struct buffer *model,
                      struct random *random)
{
    static const uint8_t zeros[2 * HOLE_STUB_BYTES];
    if (form == FORM_FASTA || form == FORM_NUMBERED) {
        put(text, ">abc b\n", 7);
        for (size_t line = 0; line < 6; line++) {
            char number[16];
            if (form == FORM_NUMBERED)
                put(text, number, (size_t)snprintf(number, sizeof number, "%4zu ", 30 * line + 1));
            put_random(text, "acgtACGT", 30, random);
            put(text, "\n", 1);
        }
        return;
    }
    put_pieces(text, model, random);
    put(text, zeros, form == FORM_HOLE ? sizeof zeros : form == FORM_BINARY);
    put_pieces(text, model, random);
    for (size_t index = 0; form == FORM_LONG_LINE && index < text->length; index++)
        text->bytes[index] = text->bytes[index] == '\n' ? ' ' : text->bytes[index];
    put(text, form == FORM_UNENDED ? "b" : "\n", 1);
}

static void write_file(const struct fixture *fixture, size_t version, enum form form,
                       const struct buffer *text)
{
    const char *mark = form == FORM_MARKED ? "\xEF\xBB\xBF" : form == FORM_UTF16 ? "\xFF\xFE" : "";
    struct buffer file = {0};
    put(&file, mark, strlen(mark));
    for (size_t index = 0; index < text->length; index++)
        put(&file, (uint8_t[]){text->bytes[index], 0}, form == FORM_UTF16 ? 2 : 1);
    char path[32];
    (void)snprintf(path, sizeof path, "v%zu/%d", version, (int)form);
    fixture_write(fixture, path, file.bytes, file.length);
    buffer_free(&file);
}

/* With `is_added`, the last version is added to an image of the others. */
static void make_versions(struct versions *versions, struct random *random, bool is_added)
{
    struct fixture *fixture = &versions->sample.fixture;
    const gammafs_pack_options options = {.leaf_bytes = UINT64_C(2) << random_below(random, 4)};
    struct buffer model = {0};
    put_random(&model, "aaabbbc s\r\n\n", 700, random);
    fixture_begin(fixture);
    for (size_t version = 0; version < VERSIONS; version++) {
        for (enum form form = 0; form < FORMS; form++) {
            make_text(&versions->texts[version][form], form, &model, random);
            write_file(fixture, version, form, &versions->texts[version][form]);
        }
        if (version + 1 + is_added == VERSIONS)
            fixture_pack(fixture, &options);
    }
    char path[PATH_MAX];
    const gammafs_source last = {.path = fixture_path(fixture, "v3", path)};
    gammafs_error error;
    if (is_added)
        fixture_check(gammafs_add(fixture->image_path, &last, NULL, NULL, NULL, &error), &error);
    fixture_open(fixture, &(gammafs_open_options){.threads = 3});
    buffer_free(&model);
}

static void free_versions(struct versions *versions)
{
    for (size_t version = 0; version < VERSIONS; version++)
        for (enum form form = 0; form < FORMS; form++)
            buffer_free(&versions->texts[version][form]);
    fixture_end(&versions->sample.fixture);
}

/* The terms of one query. Most look past the ends of their matches. */
struct terms {
    char texts[MOST_TERMS][160];
    gammafs_pattern patterns[MOST_TERMS];
    size_t count;
    bool is_multiline;
};

static const char *choose(const char *const choices[CHOICES], struct random *random)
{
    return choices[random_below(random, CHOICES)];
}

static void make_term(struct terms *terms, size_t term, struct random *random)
{
    static const char *const parts[][CHOICES] = {
        {"", "", "^", "\\b", "(?<=[ab]{2})", "(?<![^c])", "\\B", "\\A"},
        {"", "[ab]{3}", "\\w+", "(a|bc)", "ab", "[s ]", "\\W?", "cab"},
        {"", "", "[a-c]", "\\S{2,5}", "(b|\\s)*", "\\D\\w", "s", "[^a]{3}"},
        {"", "", "$", "\\b", "(?=.{0,9}s$)", "(?!.)", "\\z", "(?![ab])"}};
    /* These are rare, so that most of a long line lies far from every candidate. */
    static const char *const rare[CHOICES] = {"[cs]{3}",      "[cs]\\W[cs]", "\\d\\s[a-t]{2}",
                                              "[g-t]{4}",     "cc.{1,3}s",   "[cs]{2}\\W+",
                                              "(?i)[CS]{2}b", "\\x00[a-c]"};
    static const char *const joints[][CHOICES] = {
        {"\\n", "\\s+", "\\s*", "[^s]*", "(?s:.{0,12}?)", "\\n\\n?", ".*\\n.*", "\\W{1,3}"},
        {"(\\n|c)", "(?:.*\\n){2}", "(?:\\n[ab]*)+", "\\R", "(?=\\s+[cs])", "(?<=\\n.)", "$\\s^",
         "(?:[ab]\\n|s)*"},
        {"(?!.*\\n[ab])", "\\s\\K", "([ab]\\n)\\1?", "(?i:\\sA)", "\\n+?", "[\\s\\S]{4}",
         "(?<!\\n\\n)", "\\s*\\Z"}};
    const char *chosen[6] = {choose(parts[0], random), choose(parts[1], random), "", "", "",
                             choose(parts[3], random)};
    if (random_below(random, 3) == 0)
        chosen[1] = choose(rare, random);
    for (size_t part = 2; terms->is_multiline && part < 4; part++)
        if (part == 2 || random_below(random, 3) == 0)
            chosen[part] = choose(joints[random_below(random, 3)], random);
    chosen[4] = choose(random_below(random, 4) == 0 ? rare : parts[2], random);
    char *text = terms->texts[term];
    (void)snprintf(text, sizeof terms->texts[term], "%s(?:%s)%s%s(?:%s)%s", chosen[0], chosen[1],
                   chosen[2], chosen[3], chosen[4], chosen[5]);
    terms->patterns[term] = (gammafs_pattern){(const uint8_t *)text, strlen(text), NULL};
}

static void make_terms(struct terms *terms, struct random *random)
{
    terms->count = 1 + random_below(random, 2) * random_below(random, MOST_TERMS);
    terms->is_multiline = random_below(random, 2) == 0;
    for (size_t term = 0; term < terms->count; term++)
        make_term(terms, term, random);
}

static size_t end_of_line(const struct buffer *text, size_t start)
{
    const uint8_t *newline = memchr(text->bytes + start, '\n', text->length - start);
    return newline == NULL ? text->length : (size_t)(newline - text->bytes);
}

/* Marks each byte that a match in the subject has, or at which an empty match stands. */
static void mark_matches(const pcre2_code *code, gammafs_bytes subject, uint8_t *marks)
{
    pcre2_match_data *data = pcre2_match_data_create(1, NULL);
    const PCRE2_SIZE *span = pcre2_get_ovector_pointer(data);
    for (size_t from = 0; from <= subject.length && pcre2_match(code, subject.bytes, subject.length,
                                                                from, 0, data, NULL) >= 0;
         from = maximum(span[1], span[0] + 1))
        memset(marks + span[0], true, maximum(span[1] - span[0], 1));
    pcre2_match_data_free(data);
}

static uint64_t count_unmatched_lines(const struct buffer *text, pcre2_code *const *codes,
                                      const struct terms *terms)
{
    uint8_t *marks = calloc(text->length + 1, 1);
    cr_assert_not_null(marks);
    for (size_t term = 0; term < terms->count; term++) {
        for (size_t start = 0, end = 0; start < text->length; start = end + 1) {
            end = terms->is_multiline ? text->length : end_of_line(text, start);
            mark_matches(codes[term], (gammafs_bytes){text->bytes + start, end - start},
                         marks + start);
        }
    }
    uint64_t count = 0;
    for (size_t start = 0, end = 0; start < text->length; start = end + 1) {
        end = end_of_line(text, start);
        count += memchr(marks + start, true, end + 1 - start) == NULL;
    }
    free(marks);
    return count;
}

/* Counts the lines that no match touches, in the texts that have no mark. */
static uint64_t interpret(const struct versions *versions, const struct terms *terms)
{
    pcre2_code *codes[MOST_TERMS];
    for (size_t term = 0; term < terms->count; term++) {
        int cause = 0;
        PCRE2_SIZE offset = 0;
        codes[term] =
            pcre2_compile((PCRE2_SPTR)terms->texts[term], PCRE2_ZERO_TERMINATED,
                          PCRE2_NO_START_OPTIMIZE | PCRE2_MULTILINE, &cause, &offset, NULL);
        cr_assert_not_null(codes[term], "%s", terms->texts[term]);
    }
    uint64_t count = 0;
    for (size_t file = 0; file < (size_t)VERSIONS * FORMS; file++)
        if (file % FORMS != FORM_MARKED)
            count +=
                count_unmatched_lines(&versions->texts[file / FORMS][file % FORMS], codes, terms);
    for (size_t term = 0; term < terms->count; term++)
        pcre2_code_free(codes[term]);
    return count;
}

static uint32_t modes_of(const struct terms *terms)
{
    return GAMMAFS_MODE_REGEX | (terms->is_multiline ? GAMMAFS_MODE_MULTILINE : 0);
}

/*
 * Expects as many lines without a match as the interpreter finds. Whether a byte-order mark is part
 * of a line depends on the expression, so only the scan judges those files.
 */
static void check_with_interpreter(const struct versions *versions, const struct terms *terms,
                                   const struct tuning *tuning)
{
    const uint64_t others = interpret(versions, terms);
    const gammafs_name_filter marked = {.glob = (char[]){'0' + FORM_MARKED, '\0'},
                                        .kind = GAMMAFS_FILTER_EXCLUDE};
    const gammafs_query query = {.patterns = terms->patterns,
                                 .pattern_count = terms->count,
                                 .filters = &marked,
                                 .filter_count = 1,
                                 .modes = modes_of(terms) | GAMMAFS_MODE_INVERT};
    gammafs_search_stats stats;
    struct buffer count =
        sample_search(&versions->sample, &query,
                      &(gammafs_view_options){.view = GAMMAFS_VIEW_COUNT}, NULL, tuning, &stats);
    buffer_free(&count);
    if (stats.hits != others)
        cr_expect_fail("%s: %" PRIu64 " lines, not %" PRIu64, terms->texts[0], stats.hits, others);
}

/* Gives how many copies the search has followed. */
static uint64_t check_with_scan(const struct sample *sample, const gammafs_query *query,
                                gammafs_view view, const struct tuning *tuning)
{
    const gammafs_view_options options = {.view = view};
    gammafs_search_stats stats;
    gammafs_search_stats scan_stats;
    struct buffer found = sample_search(sample, query, &options, NULL, tuning, &stats);
    struct buffer expected = sample_search(sample, query, &options, NULL, &scan, &scan_stats);
    if (scan_stats.primary != 0 || (stats.hits > 0) != (scan_stats.hits > 0) ||
        found.length != expected.length ||
        (found.length > 0 && memcmp(found.bytes, expected.bytes, found.length) != 0))
        cr_expect_fail("%s in view %d, modes %" PRIu32 ": %zu bytes, not %zu",
                       (const char *)query->patterns->bytes, (int)view, query->modes, found.length,
                       expected.length);
    buffer_free(&found);
    buffer_free(&expected);
    return stats.secondary;
}

static uint64_t run_round(const struct versions *versions, struct random *random)
{
    static const gammafs_view views[] = {GAMMAFS_VIEW_HITS,    GAMMAFS_VIEW_LINES,
                                         GAMMAFS_VIEW_FILES,   GAMMAFS_VIEW_COUNT,
                                         GAMMAFS_VIEW_SUMMARY, GAMMAFS_VIEW_FILES_WITHOUT_MATCH,
                                         GAMMAFS_VIEW_LOG,     GAMMAFS_VIEW_HISTORY,
                                         GAMMAFS_VIEW_JSON,    GAMMAFS_VIEW_QUIET};
    static const uint32_t modes[] = {0,
                                     GAMMAFS_MODE_INVERT,
                                     GAMMAFS_MODE_CRLF,
                                     GAMMAFS_MODE_CRLF | GAMMAFS_MODE_LINE,
                                     GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_UNICODE,
                                     GAMMAFS_MODE_WORD | GAMMAFS_MODE_SKIP_BINARY};
    struct terms terms;
    make_terms(&terms, random);
    const struct tuning *tuning = &passes[random_below(random, sizeof passes / sizeof passes[0])];
    check_with_interpreter(versions, &terms, tuning);
    gammafs_query query = {.patterns = terms.patterns, .pattern_count = terms.count};
    query.modes = modes_of(&terms) | modes[random_below(random, sizeof modes / sizeof modes[0])];
    if (random_below(random, 4) == 0)
        query.under = fixture_entry(&versions->sample.fixture, "v3");
    return check_with_scan(&versions->sample, &query,
                           views[random_below(random, sizeof views / sizeof views[0])], tuning);
}

Test(line_pass, finds_what_the_interpreter_and_a_scan_find)
{
    struct random random = {25};
    for (size_t image = 0; image < random_rounds(4); image++) {
        struct versions versions = {0};
        make_versions(&versions, &random, image % 2 == 1);
        uint64_t copies = 0;
        for (size_t round = 0; round < 60; round++)
            copies += run_round(&versions, &random);
        cr_expect_gt(copies, 0);
        free_versions(&versions);
    }
}

/* The test starts in the folder of the golden images. */
Test(line_pass, reads_the_images_of_every_format)
{
    static const char *const images[] = {"paper.gamma",           "tree.gamma",
                                         "added.gamma",           "empty.gamma",
                                         "format_2/copies.gamma", "format_2/segments.gamma",
                                         "format_2/slices.gamma"};
    static const char expression[] = "^.{0,9}$|[a-m]{3}\\W*$|^\\W*[n-z]{2}";
    const gammafs_pattern pattern = {(const uint8_t *)expression, sizeof expression - 1, NULL};
    const gammafs_query query = {
        .patterns = &pattern, .pattern_count = 1, .modes = GAMMAFS_MODE_REGEX};
    uint64_t copies = 0;
    for (size_t index = 0; index < sizeof images / sizeof images[0]; index++) {
        struct sample sample = {0};
        gammafs_error error;
        fixture_check(gammafs_open(images[index], NULL, &sample.fixture.image, &error), &error);
        copies += check_with_scan(&sample, &query, GAMMAFS_VIEW_SUMMARY, &passes[2]);
        gammafs_close(sample.fixture.image);
    }
    cr_expect_gt(copies, 0);
}
