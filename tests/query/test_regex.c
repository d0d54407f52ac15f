/* The analyses of an expression may save time, and must never cost a match. */
#include "query/expressions.h"
#include "query/pattern/regex.h"
#include "support/escape.h"
#include "support/memory.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <criterion/criterion.h>
#include <pcre2.h>

static const char *const words[] = {"a", "b", "c", "ab", "Ab", "bc", "abc"};

static void expect_choices(const char *expression, const char *expected)
{
    gammafs_error error = {0};
    struct regex_literals literals;
    cr_assert(regex_literals_extract(bytes_of(expression), &literals, &error));
    struct buffer found = {0};
    append_text(&found, literals.fold ? "(?i)" : "", &error);
    for (size_t choice = 0; choice < literals.choice_count; choice++) {
        append_text(&found, choice > 0 ? " & " : "", &error);
        for (size_t index = 0; index < literals.choices[choice].ends.count; index++) {
            append_text(&found, index > 0 ? "|" : "", &error);
            append_escaped(&found, strings_get(&literals.choices[choice], index), 0, &error);
        }
    }
    cr_assert(append_byte(&found, '\0', &error));
    cr_expect_str_eq((const char *)found.bytes, expected, "%s gives %s", expression, found.bytes);
    buffer_free(&found);
    regex_literals_free(&literals);
}

Test(regex, finds_the_useful_literals)
{
    expect_choices("alloc_\\w+", "alloc_");
    expect_choices("^#define\\s+FOO_\\d+$", "#define & FOO_");
    expect_choices("\\bdma_(alloc|free)\\b", "dma_alloc|dma_free");
    expect_choices("colou?r", "colour|color");
    expect_choices("buffer[ab]?", "buffer");
    expect_choices("[Kk]ernel", "Kernel|kernel");
    expect_choices("one.*x|two\\d", "one|two");
    expect_choices("(?:word)+s*", "word");
    expect_choices("abc*", "ab");
    expect_choices("abc\\Q\\E{0,2}", "ab");
    expect_choices("\\Qa|b(\\E\\x41\\.", "a|b(A.");
    expect_choices("(?i)mixed(?!never)", "(?i)mixed");
    expect_choices("struct {$", "struct {");
    expect_choices("caf\\N{U+65}s", "cafes");
    expect_choices("one\\N{2}", "one");
}

Test(regex, gives_no_literal_where_in_doubt)
{
    const char *const expressions[] = {"\\w+",    "word|",        "word|\\d", "(word)?",
                                       "(word)*", "(?x)w o r d",  "wo(",      "wo)rd",
                                       "a{,2}",   "a(*ACCEPT)bc", "(?!word)", "(?(1)word)",
                                       "*",       "word[[:<:]]x", "word\\",   "[word"};
    for (size_t index = 0; index < sizeof expressions / sizeof expressions[0]; index++)
        expect_choices(expressions[index], "");
}

Test(regex, the_argument_of_an_escape_is_no_literal)
{
    const char *const escapes[] = {"\\N{ U+41 }",   "\\o{101}",  "\\101",     "\\0101",
                                   "\\cA",          "\\g{name}", "\\g1",      "\\g<1>",
                                   "\\k<name>",     "\\k{name}", "\\k'name'", "\\x{ 41}",
                                   "\\p{sc=Greek}", "\\u0041",   "\\y{word}"};
    for (size_t index = 0; index < sizeof escapes / sizeof escapes[0]; index++)
        expect_choices(escapes[index], "");
}

static bool holds_any(gammafs_bytes line, const struct strings *strings, bool fold)
{
    for (size_t index = 0; index < strings->ends.count; index++) {
        const gammafs_bytes string = strings_get(strings, index);
        if (string.length == 0)
            return false;
        for (size_t start = 0; start + string.length <= line.length; start++) {
            if (common_prefix(line.bytes + start, string.bytes, string.length, fold) ==
                string.length)
                return true;
        }
    }
    return false;
}

struct tally {
    uint64_t lines_with_literals;
    uint64_t lines_skipped;
};

static void check_lines(const struct regex *regex, struct regex_scratch *scratch,
                        const char *expression, gammafs_bytes lines, struct tally *tally)
{
    const struct regex_literals *required = regex_required(regex);
    bool gave_up = false;
    size_t proposal = 0;
    for (size_t start = 0, end = 0; start < lines.length; start = end + 1) {
        for (end = start; end < lines.length && lines.bytes[end] != '\n';)
            end++;
        if (start == 0 || proposal < start)
            proposal = regex_propose(regex, scratch, lines, start, &gave_up);
        tally->lines_skipped += proposal > end;
        const gammafs_bytes line = {lines.bytes + start, end - start};
        gammafs_error error = {0};
        struct regex_span span;
        if (!regex_match(regex, scratch, line, 0, &span, &error) || span.start == REGEX_NO_MATCH)
            continue;
        bool sound = proposal <= end;
        for (size_t choice = 0; choice < required->choice_count; choice++)
            sound = sound && holds_any(line, &required->choices[choice], required->fold);
        if (!sound)
            cr_assert_fail("%s loses '%.*s'", expression, (int)line.length, line.bytes);
        tally->lines_with_literals += required->choice_count > 0;
    }
}

/* Each of these goes wrong in PCRE2 10.42, in 10.47, or in both. */
Test(regex, the_known_faults_of_pcre2_are_avoided)
{
    static const struct {
        const char *expression;
        const char *line;
        struct pattern_options options;
        size_t start;
    } faults[] = {
        {"(get_|get).*_id", "int get_id", {0}, 4},
        {"(a|)b*a", "a", {0}, 0},
        {"(?x) (a|) b* a # with a comment", "a", {0}, 0},
        {"(?>a*|)a", "aaa", {0}, REGEX_NO_MATCH},
        {"(CHAN|LINE)[ab]{0,2}", "LINE", {0}, 0},
        {"x?yz[ab]{0,2}", "..yz", {0}, 2},
        {"ab.{2}|bc.{2}", "..bc..", {.unicode = true}, 2},
        {"(?=abc|abab)a*ab*", "abc", {0}, 0},
        {"(xx|(b)\\1*).{2}", "bas", {0}, 0},
        {"(?>aab|ab)(?>[bc]|).(bc|abc*+abc|a[ab]){2,}+", "abcaababc", {.fold = true}, 0},
        {"foo[^s]", "foo\xFF", {.unicode = true, .fold = true}, REGEX_NO_MATCH},
    };
    gammafs_error error = {0};
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    for (size_t index = 0; index < sizeof faults / sizeof faults[0]; index++) {
        const char *expression = faults[index].expression;
        struct regex *regex = regex_new(bytes_of(expression), &faults[index].options, &error);
        struct regex_span span;
        cr_assert(regex != NULL && regex_accelerate(regex, false, &error));
        cr_assert(regex_match(regex, scratch, bytes_of(faults[index].line), 0, &span, &error));
        cr_expect_eq(span.start, faults[index].start, "%s", expression);
        regex_free(regex);
    }
    regex_scratch_free(scratch);
}

static bool after_three_polls(void *context)
{
    return ++*(uint32_t *)context > 3;
}

Test(regex, a_quadratic_match_in_one_line_can_be_cancelled)
{
    static uint8_t line[100000];
    memset(line, 'N', sizeof line);
    uint32_t polls = 0;
    const struct job job = {.observer = {.cancelled = after_three_polls, .context = &polls}};
    gammafs_error error = {0};
    struct regex *regex =
        regex_new(bytes_of("\\w\\w*+(?=\\d)|x"), &(struct pattern_options){0}, &error);
    struct regex_scratch *scratch = regex_scratch_new(&job, &error);
    cr_assert(regex != NULL && scratch != NULL && regex_accelerate(regex, false, &error));
    struct regex_span span;
    cr_expect_not(
        regex_match(regex, scratch, (gammafs_bytes){line, sizeof line}, 0, &span, &error));
    cr_expect_eq(error.status, GAMMAFS_ERROR_CANCELLED);
    regex_scratch_free(scratch);
    regex_free(regex);
}

Test(regex, no_matching_line_is_lost)
{
    static const char alphabet[] = "aaaabbbbccAB1  .(|]-{\t\r\n\n\n";
    struct random random = {3};
    struct tally tally = {0};
    gammafs_error error = {0};
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    uint8_t text[4096];
    for (size_t index = 0; index < sizeof text; index++)
        text[index] = (uint8_t)alphabet[random_below(&random, sizeof alphabet - 1)];
    for (uint32_t round = 0; round < 8000; round++) {
        char expression[EXPRESSION_BYTES];
        expression_make(&random, words, sizeof words / sizeof words[0], expression);
        error_clear(&error);
        struct regex *regex = regex_new(
            bytes_of(expression),
            &(struct pattern_options){.fold = round % 7 == 0, .word = round % 5 == 0}, &error);
        if (regex == NULL) {
            cr_assert_eq(error.status, GAMMAFS_ERROR_PATTERN);
            continue;
        }
        cr_assert(regex_accelerate(regex, true, &error));
        check_lines(regex, scratch, expression,
                    (gammafs_bytes){text + random_below(&random, 3000), 1000}, &tally);
        regex_free(regex);
    }
    regex_scratch_free(scratch);
    cr_expect_gt(tally.lines_with_literals, 20000);
    cr_expect_gt(tally.lines_skipped, 100000);
}

/* What one plain call of PCRE2's interpreter finds. */
static struct regex_span match_at_once(const char *expression, gammafs_bytes line, size_t from)
{
    int code = 0;
    PCRE2_SIZE offset = 0;
    pcre2_code *compiled = pcre2_compile((PCRE2_SPTR)expression, PCRE2_ZERO_TERMINATED,
                                         PCRE2_DOLLAR_ENDONLY, &code, &offset, NULL);
    pcre2_match_data *data = pcre2_match_data_create(1, NULL);
    struct regex_span span = {REGEX_NO_MATCH, REGEX_NO_MATCH};
    if (pcre2_match(compiled, line.bytes, line.length, from, 0, data, NULL) >= 0)
        memcpy(&span, pcre2_get_ovector_pointer(data), sizeof span);
    pcre2_match_data_free(data);
    pcre2_code_free(compiled);
    return span;
}

Test(regex, a_long_line_matches_in_slices_as_it_does_at_once)
{
    static const char alphabet[] = "aaabbbcA1 .";
    struct random random = {4};
    gammafs_error error = {0};
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    uint32_t distant_matches = 0;
    for (uint32_t round = 0; round < 6000; round++) {
        /* The first slice ends 128 bytes after `from`. */
        uint8_t line[600];
        memset(line, '~', sizeof line);
        for (size_t index = 120; index < 150; index++)
            line[index] = (uint8_t)alphabet[random_below(&random, sizeof alphabet - 1)];
        const size_t from = random_below(&random, 8);
        char expression[EXPRESSION_BYTES];
        expression_make(&random, words, sizeof words / sizeof words[0], expression);
        error_clear(&error);
        struct regex *regex = regex_new(bytes_of(expression), &(struct pattern_options){0}, &error);
        struct regex_span span;
        if (regex != NULL && regex_accelerate(regex, false, &error) &&
            regex_match(regex, scratch, (gammafs_bytes){line, sizeof line}, from, &span, &error)) {
            const struct regex_span expected =
                match_at_once(expression, (gammafs_bytes){line, sizeof line}, from);
            if (span.start != expected.start || span.end != expected.end)
                cr_expect_fail("%s matches at %zu, not %zu, in %.30s", expression, span.start,
                               expected.start, line + 120);
            distant_matches += span.start != REGEX_NO_MATCH && span.start >= from + 128;
        }
        regex_free(regex);
    }
    regex_scratch_free(scratch);
    cr_expect_gt(distant_matches, 200);
}
