/* The three file formats: what they accept, against the oracle, and each refusal with its line. */
#include "oracle.h"
#include "schemes.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static gammafs_bytes content_of(const struct buffer *file)
{
    return (gammafs_bytes){file->length > 0 ? file->bytes : (const uint8_t *)"", file->length};
}

static struct text text_of(const char *string)
{
    return (struct text){.bytes = (const uint8_t *)string, .length = strlen(string)};
}

/* Returns γ. */
static uint64_t expect_accepted(const char *kind, gammafs_bytes file, struct text text)
{
    struct attractor attractor = {0};
    gammafs_error error;
    cr_assert(produce_from_file(kind, file, text, &attractor, &error), "%s", error.message);
    cr_assert(is_well_formed(&attractor, text.length));
    cr_assert(is_attractor(text, &attractor), "%.*s", (int)minimum(file.length, 999), file.bytes);
    const uint64_t size = attractor.size;
    attractor_free(&attractor);
    return size;
}

static void expect_refused(const char *kind, gammafs_bytes file, struct text text, const char *part)
{
    struct attractor attractor = {0};
    gammafs_error error;
    cr_assert_not(produce_from_file(kind, file, text, &attractor, &error), "no '%s'", part);
    cr_assert_not_null(strstr(error.message, part), "no '%s' in: %s", part, error.message);
    cr_assert_not_null(strstr(error.message, "/proc/self/fd/"), "no file in: %s", error.message);
    attractor_free(&attractor);
}

static void expect_only_this_text(const char *kind, gammafs_bytes file, struct small_text *text,
                                  struct random *random)
{
    const struct text view = {.bytes = text->bytes, .length = text->length};
    expect_accepted(kind, file, view);
    if (text->length == 0)
        return;
    expect_refused(kind, file, (struct text){.bytes = text->bytes, .length = text->length - 1},
                   ": line ");
    text->bytes[random_below(random, text->length)] ^= 1;
    expect_refused(kind, file, view, "a different text");
}

Test(files, written_for_a_text_give_an_attractor_of_it)
{
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct random random = {seed};
        struct small_text text = {.length = random_below(&random, ORACLE_MAX_TEXT)};
        make_text(&random, text.bytes, text.length);
        const struct text view = {.bytes = text.bytes, .length = text.length};
        struct buffer file = {0};
        write_positions(view, &file);
        expect_accepted("positions", content_of(&file), view);
        file.length = 0;
        write_macro(view, &file);
        expect_only_this_text("macro", content_of(&file), &text, &random);
        file.length = 0;
        write_collage(view, &file);
        expect_only_this_text("collage", content_of(&file), &text, &random);
        buffer_free(&file);
    }
}

/* In every second scheme all bytes are equal, so that only the search for cycles can refuse it. */
Test(macro, random_schemes_are_accepted_exactly_when_they_have_no_cycle)
{
    size_t cyclic = 0;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct random random = {seed};
        const size_t length = 1 + random_below(&random, 24);
        struct buffer file = {0};
        for (size_t position = 0; position < length;) {
            const size_t size = random_below(&random, minimum(4, length - position + 1));
            if (size == 0)
                append_line(&file, "byte %d", seed % 2 == 0 ? 0 : (int)random_below(&random, 3));
            else
                append_line(&file, "copy %d %zu", (int)random_below(&random, length - size + 1),
                            size);
            position += maximum(size, 1);
        }
        struct small_text text;
        static const uint8_t zeros[ORACLE_MAX_TEXT];
        if (expand_macro(content_of(&file), &text)) {
            expect_only_this_text("macro", content_of(&file), &text, &random);
        } else if (seed % 2 == 0) {
            expect_refused("macro", content_of(&file),
                           (struct text){.bytes = zeros, .length = length}, "a cycle");
            cyclic++;
        }
        buffer_free(&file);
    }
    cr_assert(cyclic > 100 && cyclic < 900, "%zu", cyclic);
}

static uint64_t append_random_rule(struct buffer *file, struct random *random, size_t number,
                                   const uint64_t *lengths)
{
    const size_t first = number - 1 - random_below(random, minimum(number - 1, 4));
    const size_t second = 1 + random_below(random, number - 1);
    const uint64_t kind = number <= 3 ? 0 : lengths[first] > 100 ? 1 : 1 + random_below(random, 4);
    if (kind == 0) {
        append_line(file, "%zu byte %zu", number, number);
        return 1;
    }
    if (kind == 1) {
        const uint64_t offset = random_below(random, lengths[first] / 2 + 1);
        const uint64_t length = 1 + random_below(random, minimum(100, lengths[first] - offset));
        append_line(file, "%zu slice %zu %" PRIu64 " %" PRIu64, number, first, offset, length);
        return length;
    }
    if (kind == 2) {
        const uint64_t count = 1 + random_below(random, 6);
        append_line(file, "%zu repeat %zu %" PRIu64, number, first, count);
        return lengths[first] * count;
    }
    append_line(file, "%zu concat %zu %zu %zu", number, first, second, number - 1);
    return lengths[first] + lengths[second] + lengths[number - 1];
}

Test(collage, random_systems_give_an_attractor_of_their_text_alone)
{
    size_t small = 0;
    for (uint64_t seed = 0; seed < 1500; seed++) {
        struct random random = {seed};
        uint64_t lengths[32] = {0};
        const size_t count = 1 + random_below(&random, 31);
        struct buffer file = {0};
        for (size_t number = 1; number <= count; number++)
            lengths[number] = append_random_rule(&file, &random, number, lengths);
        struct small_text text;
        if (expand_collage(content_of(&file), &text)) {
            expect_only_this_text("collage", content_of(&file), &text, &random);
            small++;
        }
        buffer_free(&file);
    }
    cr_assert_gt(small, 1000);
}

Test(files, refusals_name_the_line_and_the_cause)
{
    static const char *const cases[][4] = {
        {"positions", "0\n\n3\n", "abc", "line 3: position 3 is out of range"},
        {"positions", "0 -1", "abc", "line 1: the position must be a decimal number, not '-1'"},
        {"positions", "18446744073709551616", "abc", "line 1: the position overflows"},
        {"positions", "00000000000000000000000000000000", "abc", "the position is too long"},
        {"positions", "1\n\xFF\xFE", "abc", "line 2: the byte 0xFF is not ASCII"},
        {"positions", "# none\n", "abc", "holds no position"},
        {"macro", "byte 97\ncopy 1 1\n", "aa", "line 2: a cycle"},
        {"macro", "byte 98\n#\ncopy 3 2\ncopy 1 2", "baaaa", "line 4: a cycle"},
        {"macro", "byte 97\ncopy 1 2\n", "aa", "line 2: the source is out of range"},
        {"macro", "copy 18446744073709551615 2", "aa", "line 1: the source is out of range"},
        {"macro", "byte 97\ncopy 0 0\n", "aa", "line 2: the length must be at least 1"},
        {"macro", "byte 97\ncopy 0\n1\n", "aa", "line 2: the length is missing"},
        {"macro", "byte 97\ncopy 0 2\n", "aab", "line 2: a different text: it gives the byte 97"},
        {"macro", "byte 97\nbyte 97\n", "a", "line 2: a different text: it goes on past"},
        {"macro", "\nbyte 97\n\n", "ab", "line 2: a different text: it ends after 1 of the 2"},
        {"macro", "", "a", "line 1: a different text"},
        {"macro", "byte 353", "a", "line 1: the byte 353 is above 255"},
        {"macro", "byte 97 98", "ab", "line 1: '98' is one word too many"},
        {"macro", "literal 97", "a", "line 1: expected 'byte' or 'copy'"},
        {"collage", "1 byte 97\n2 concat 1 2\n", "aa", "line 2: rule 2 does not stand above"},
        {"collage", "1 repeat 2 1\n2 repeat 1 1\n", "a", "line 1: rule 2 does not stand above"},
        {"collage", "1 byte 97\n2 concat 0", "a", "line 2: the number of a rule must be at least"},
        {"collage", "1 byte 97\n1 byte 97\n", "a", "line 2: expected rule 2"},
        {"collage", "1 byte 97\n2 slice 1 1 1", "a", "line 2: the slice is out of range"},
        {"collage", "1 byte 97\n2 slice 1 18446744073709551615 2", "aa", "line 2: the slice is"},
        {"collage", "1 byte 97\n2 repeat 1 0", "", "line 2: the count must be at least 1"},
        {"collage", "1 byte 97\n2 repeat 1 4294967296\n3 repeat 2 4294967296", "",
         "line 3: the len"},
        {"collage", "1 byte 97\n2 repeat 1 9223372036854775808\n3 concat 2 2 1", "a", "overflows"},
        {"collage", "1 byte 97\n2 repeat 1 3", "aa", "line 2: a different text: it has 3 bytes"},
        {"collage", "1 byte 97\n2 repeat 1 3", "aab", "line 2: a different text"},
        {"collage", "1 byte 97\n2 repeat 1 3", "bbb", "line 1: a different text"},
        {"collage", "1 reverse 1", "a", "line 1: expected 'byte', 'concat', 'repeat' or 'slice'"},
        {"collage", "", "a", "line 1: a different text"},
    };
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
        const gammafs_bytes file = {(const uint8_t *)cases[index][1], strlen(cases[index][1])};
        expect_refused(cases[index][0], file, text_of(cases[index][2]), cases[index][3]);
    }
}

Test(files, may_come_from_windows)
{
    static const char file[] = "\xEF\xBB\xBF# a\r\n\tbyte 97# b\r\n\r\ncopy 0 2 \r\n";
    const gammafs_bytes content = {(const uint8_t *)file, sizeof file - 1};
    cr_assert_eq(expect_accepted("macro", content, text_of("aaa")), 2);
}

Test(collage, a_rule_of_exponential_length_is_never_expanded)
{
    struct buffer file = {0};
    append_line(&file, "1 byte 98\n2 byte 97");
    for (int number = 3; number <= 90; number++)
        append_line(&file, "%d concat %d %d", number, number - 1, number - 2);
    expect_refused("collage", content_of(&file), text_of("a"), "line 90: a different text");
    append_line(&file, "91 slice 90 1000000000000000000 250");
    struct small_text text;
    cr_assert(expand_collage(content_of(&file), &text));
    cr_assert_lt(expect_accepted("collage", content_of(&file),
                                 (struct text){.bytes = text.bytes, .length = 250}),
                 30);
    for (int number = 92; number <= 96; number++)
        append_line(&file, "%d concat 90 %d", number, number - 1);
    append_line(&file, "97 concat 96 96");
    expect_refused("collage", content_of(&file), text_of("a"), "line 97: the length of the rule");
    buffer_free(&file);
}

/* Rule 2 is 2^20 equal bytes, and each rule up to `depth` is all of the one before. */
static void append_chain(struct buffer *file, int depth)
{
    append_line(file, "1 byte 0\n2 repeat 1 1048576");
    for (int number = 3; number <= depth; number++)
        append_line(file, "%d concat %d", number, number - 1);
}

Test(collage, deep_rules_need_no_stack_and_bounded_work)
{
    static const uint8_t zeros[2000];
    struct buffer file = {0};
    append_chain(&file, 300000);
    append_line(&file, "300001 slice 300000 5 20");
    cr_assert_eq(
        expect_accepted("collage", content_of(&file), (struct text){.bytes = zeros, .length = 20}),
        2);

    file.length = 0;
    append_chain(&file, 4000);
    append_line(&file, "4001 byte 0");
    for (int slice = 1, number = 4001; slice < 2000; slice++, number += 2)
        append_line(&file, "%d slice 4000 %d 1\n%d concat %d %d", number + 1, 2 * slice, number + 2,
                    number, number + 1);
    expect_refused("collage", content_of(&file), (struct text){.bytes = zeros, .length = 2000},
                   "too many slices");
    buffer_free(&file);
}

Test(collage, rules_past_the_memory_are_refused)
{
    struct buffer file = {0};
    append_chain(&file, 1500000);
    expect_refused("collage", content_of(&file), text_of("a"), "raise --memory");
    buffer_free(&file);
}

Test(macro, a_chain_of_copies_through_the_whole_text_is_followed_once)
{
    static const uint8_t zeros[1 << 20];
    static const char file[] = "copy 1 1048575\nbyte 0\n";
    struct attractor attractor = {0};
    gammafs_error error;
    cr_assert(produce_from_file("macro", (gammafs_bytes){(const uint8_t *)file, sizeof file - 1},
                                (struct text){.bytes = zeros, .length = sizeof zeros}, &attractor,
                                &error));
    cr_assert_eq(attractor.size, 2);
    attractor_free(&attractor);
}
