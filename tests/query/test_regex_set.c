/* A set of expressions proposes every line that matches, whichever way each member takes. */
#include "query/expressions.h"
#include "query/pattern/regex_set.h"

#include <criterion/criterion.h>
#include <stdio.h>

enum {
    MEMBERS = 4,
    LINES = 160
};

static const char *const words[] = {"a", "b", "c", "ab", "Ab", "bc", "abc", "k", "s"};

/* Syntax that the prefilter relaxes, or leaves to PCRE2. */
static const char *const delicate[] = {
    "[^a]\\v",    "(?i)[^A]b",  "a(?i)b(?-i)c",   "\\w\\z",       "\\A\\w\\b",
    "a\\s*$",     "\\x{6B}\\S", "[[:upper:]]{2}", "\\bb\\B",      "(a|b)\\1",
    "a\\Kb",      "a(?!b).",    "(?<=a)[bc]",     "a{0}b",        "[ab]{2,40}c",
    "[\\w ]{65}", "(?s)a.b",    "a\\nb|c$",       "\\Qa*\\E|c.",  "a++b",
    "^\\W",       "\\p{Lu}\\w", "c\\r$",          "\\h\\N$",      "^$",
    "a?",         "[^\\W]\\R",  "\xE2\x84\xAA",   "\xC3\xA9\\w?", "a$\\b"};

static void make_lines(struct random *random, struct buffer *lines)
{
    static const char *const others[] = {" ",    "_",    "\r",   "\t",       "\v",
                                         "K",    "S",    "*",    "\xC3\xA9", "\xE2\x84\xAA",
                                         "\xFF", "\x85", "\x1C", "7"};
    gammafs_error error = {0};
    for (size_t line = 0; line < LINES; line++) {
        const uint64_t parts = random_below(random, line % 16 == 0 ? 80 : 7);
        for (uint64_t part = 0; part < parts; part++)
            append_text(lines,
                        random_below(random, line % 16 == 0 ? 60 : 3) == 0
                            ? others[random_below(random, sizeof others / sizeof others[0])]
                            : words[random_below(random, sizeof words / sizeof words[0])],
                        &error);
        /* Where matches are dense, the prefilter gives way to PCRE2. */
        for (size_t dash = 0; line % 4 == 0 && dash < 500; dash++)
            append_byte(lines, dash == 0 ? '\n' : '-', &error);
        append_byte(lines, '\n', &error);
    }
    cr_assert(append_text(lines, "abc\n", &error));
}

static struct regex *make_member(struct random *random, const struct pattern_options *options,
                                 char expression[EXPRESSION_BYTES])
{
    for (;;) {
        const uint64_t kind = random_below(random, 4);
        if (kind == 0 || options->syntax != SYNTAX_PERL)
            expression_make_branching(random, options->syntax != SYNTAX_PERL, expression);
        else if (kind == 1)
            expression_make(random, words, sizeof words / sizeof words[0], expression);
        else
            (void)snprintf(expression, EXPRESSION_BYTES, "%s",
                           delicate[random_below(random, sizeof delicate / sizeof delicate[0])]);
        gammafs_error error = {0};
        struct regex *regex = regex_new(bytes_of(expression), options, &error);
        if (regex != NULL)
            return regex;
    }
}

/* The oracle is PCRE2 on one line at a time. */
static void check_set(struct regex *const regexes[MEMBERS], size_t count,
                      char expressions[MEMBERS][EXPRESSION_BYTES], gammafs_bytes lines)
{
    gammafs_error error = {0};
    const struct job job = {.threads = 1};
    struct regex_set *set =
        regex_set_new(kernels_select(GAMMAFS_KERNELS_AUTO, &error), regexes, count, &error);
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    struct regex_scan *scan = regex_scan_new(set, scratch, &job, &error);
    cr_assert(regex_scan_start(scan, lines, &error));
    struct proposed_line proposed;
    bool has_proposal = regex_scan_next(scan, &proposed, &error);
    for (size_t start = 0, end = 0; start < lines.length; start = end + 1) {
        for (end = start; end < lines.length && lines.bytes[end] != '\n';)
            end++;
        size_t counts[MEMBERS] = {0};
        if (has_proposal && proposed.start == start && proposed.end == end) {
            for (size_t index = 0; index < proposed.members->count; index++)
                counts[proposed.members->values[index]]++;
            has_proposal = regex_scan_next(scan, &proposed, &error);
        }
        for (size_t member = 0; member < count; member++) {
            gammafs_bytes line = {lines.bytes + start, end - start};
            line.length = regex_part_of_line(regexes[member], line, 0).end;
            gammafs_error limit = {0};
            struct regex_span span;
            const bool is_lost = counts[member] == 0 &&
                                 regex_match(regexes[member], scratch, line, 0, &span, &limit) &&
                                 span.start != REGEX_NO_MATCH;
            if (is_lost || counts[member] > 1)
                cr_assert_fail("%s proposes '%.*s' %zu times", expressions[member],
                               (int)line.length, line.bytes, counts[member]);
        }
    }
    cr_assert(!has_proposal && !failed(&error));
    regex_scan_free(scan);
    regex_scratch_free(scratch);
    regex_set_free(set);
}

Test(regex_set, proposes_every_matching_line)
{
    struct random random = {25};
    for (size_t round = 0; round < random_rounds(120); round++) {
        struct case_table cases = {0};
        const struct pattern_options options = {
            .syntax = random_below(&random, 8) == 0 ? SYNTAX_EXTENDED : SYNTAX_PERL,
            .fold = random_below(&random, 3) == 0,
            .word = random_below(&random, 5) == 0,
            .whole_line = random_below(&random, 5) == 0,
            .crlf = random_below(&random, 4) == 0,
            .unicode = random_below(&random, 3) == 0,
            .cases = &cases};
        char expressions[MEMBERS][EXPRESSION_BYTES];
        struct regex *regexes[MEMBERS];
        for (size_t member = 0; member < MEMBERS; member++)
            regexes[member] = make_member(&random, &options, expressions[member]);
        struct buffer lines = {0};
        make_lines(&random, &lines);
        lines.length -= round % 2;
        check_set(regexes, 1, expressions, buffer_bytes(&lines));
        check_set(regexes, MEMBERS, expressions, buffer_bytes(&lines));
        buffer_free(&lines);
        for (size_t member = 0; member < MEMBERS; member++)
            regex_free(regexes[member]);
        case_table_free(&cases);
    }
}

static size_t count_proposals(const char *expression, gammafs_bytes lines)
{
    gammafs_error error = {0};
    const struct job job = {.threads = 1};
    struct regex *regex = regex_new(bytes_of(expression), &(struct pattern_options){0}, &error);
    struct regex_set *set =
        regex_set_new(kernels_select(GAMMAFS_KERNELS_AUTO, &error), &regex, 1, &error);
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    struct regex_scan *scan = regex_scan_new(set, scratch, &job, &error);
    cr_assert(regex_scan_start(scan, lines, &error));
    size_t count = 0;
    for (struct proposed_line line; regex_scan_next(scan, &line, &error);)
        count++;
    regex_scan_free(scan);
    regex_scratch_free(scratch);
    regex_set_free(set);
    regex_free(regex);
    return count;
}

/* PCRE2 cannot scan many lines at once for \A, so only the prefilter passes over a line here. */
Test(regex_set, the_prefilter_passes_over_lines)
{
    const gammafs_bytes lines = bytes_of("12 a\n1234\n x12\n\n123 b\n7");
    cr_expect_eq(count_proposals("\\A\\d{2,3}\\b", lines), 2);
    cr_expect_eq(count_proposals("\\A(\\d|\\s)*\\z", lines), 3);
}

/* The automaton has to know where each of the last 20 letters was an a: a million states. */
Test(regex_set, an_automaton_that_outgrows_its_room_loses_no_line)
{
    struct random random = {26};
    gammafs_error error = {0};
    struct buffer lines = {0};
    size_t matching = 0;
    for (size_t line = 0; line < 2000; line++) {
        for (size_t letter = 0; letter < 40; letter++)
            append_byte(&lines, "ab"[random_below(&random, 2)], &error);
        matching += lines.bytes[lines.length - 21] == 'a';
        cr_assert(append_byte(&lines, '\n', &error));
    }
    cr_expect_eq(count_proposals("[ac][ab]{20}$", buffer_bytes(&lines)), matching);
    buffer_free(&lines);
}
