/* Looks at the signs in a pattern, to tell expressions from text, and sequences from headers. */
#include "view/notes/pattern_intent.h"

#include "dna/alphabet.h"
#include "query/pattern/regex.h"
#include "query/pattern/regex_tokens.h"
#include "support/utf8.h"

enum {
    /* Shorter runs of such letters are as likely to be words. */
    SHORTEST_SEQUENCE = 8,
    /* PCRE2's own default limit on nested groups. */
    MOST_DEPTH = 250
};

/* 0 outside the pattern, before its start too. */
static uint8_t byte_at(gammafs_bytes pattern, size_t index)
{
    return index < pattern.length ? pattern.bytes[index] : 0;
}

static bool is_digit(uint8_t byte)
{
    return (uint8_t)(byte - '0') < 10;
}

static bool is_letter(uint8_t byte)
{
    return (uint8_t)(fold_byte(byte) - 'a') < 26;
}

/* "[a-z]", "[^x]" and "[[:digit:]]", but not the subscript in "a[i]" or "a[n-1]". */
static bool opens_class(gammafs_bytes pattern, size_t index)
{
    const uint8_t first = byte_at(pattern, index + 1);
    const uint8_t third = byte_at(pattern, index + 3);
    if (first == '^' || (first == '[' && byte_at(pattern, index + 2) == ':'))
        return true;
    return byte_at(pattern, index + 2) == '-' && first < third &&
           (is_digit(first) ? is_digit(third) : is_letter(first) && is_letter(third));
}

static bool is_operator_at(gammafs_bytes pattern, size_t index)
{
    const uint8_t before = byte_at(pattern, index - 1);
    const uint8_t after = byte_at(pattern, index + 1);
    const bool is_last = index + 1 == pattern.length;
    switch (pattern.bytes[index]) {
    case '\\':
        return is_one_of(after, "bdswBDSW<>|.()[]{}+*?$^");
    case '^':
        return index == 0 && !is_last;
    case '$':
        return index > 0 && is_last;
    case '|':
        return before != 0 && after != 0 && !is_one_of(before, "| ") && !is_one_of(after, "| =");
    case '*':
    case '+':
    case '?':
        return before == '.' || (before == '(' && pattern.bytes[index] == '?') ||
               (is_one_of(before, "])") && !is_one_of(after, "+=")) ||
               (is_letter(before) &&
                (is_letter(after) || (is_last && pattern.bytes[index] != '?')));
    case '{':
        return is_digit(after) && (is_ascii_word_byte(before) || is_one_of(before, ".])"));
    case '[':
        return opens_class(pattern, index);
    case ']':
        return is_ascii_word_byte(after);
    default:
        return false;
    }
}

bool looks_like_expression(gammafs_bytes pattern)
{
    for (size_t index = 0; index < pattern.length; index++) {
        if (is_operator_at(pattern, index))
            return true;
    }
    return false;
}

bool looks_like_sequence(gammafs_bytes pattern, const struct transform *transform,
                         gammafs_error *error)
{
    size_t length = 0;
    while (length < pattern.length &&
           sequences_may_hold_letter(transform, pattern.bytes[length], error))
        length++;
    return length == pattern.length && length >= SHORTEST_SEQUENCE;
}

bool looks_like_blocks(gammafs_bytes pattern)
{
    size_t bases = 0;
    size_t spaces = 0;
    for (size_t index = 0; index < pattern.length; index++) {
        bases += is_one_of(fold_byte(pattern.bytes[index]), "acgtun");
        spaces += pattern.bytes[index] == ' ' || is_digit(pattern.bytes[index]);
    }
    return bases + spaces == pattern.length && bases >= SHORTEST_SEQUENCE && spaces > 0;
}

/* False for \d, \s and their kin, and for a class such as [0-9]. */
static bool wildcard_takes_letter(gammafs_bytes source)
{
    if (source.bytes[0] == '\\')
        return !is_one_of(byte_at(source, 1), "dhsvW");
    bool takes_letter = source.bytes[0] != '[' || byte_at(source, 1) == '^';
    for (size_t index = 0; index < source.length; index++)
        takes_letter |= is_letter(source.bytes[index]);
    return takes_letter;
}

static bool token_fits_sequence(const struct token *token, const struct transform *transform,
                                gammafs_error *error)
{
    if (token->kind == TOKEN_WILDCARD)
        return wildcard_takes_letter(token->source);
    bool fits = token->kind != TOKEN_CHARACTER;
    for (size_t index = 0; !fits && index < token->member_count; index++)
        fits = is_one_of((uint8_t)token->members[index], "-*") ||
               sequences_may_hold_letter(transform, (uint8_t)token->members[index], error);
    return fits;
}

/* What is known of an open group: whether its parts can match inside a sequence. */
struct group_fit {
    bool earlier_branch;
    bool branch; /* the current one, without its last item */
    bool item;   /* which a quantifier may still make optional */
    bool is_lookaround;
};

static bool group_fits(const struct group_fit *group)
{
    return group->is_lookaround || group->earlier_branch || (group->branch && group->item);
}

bool may_match_sequence(gammafs_bytes expression, const struct transform *transform,
                        gammafs_error *error)
{
    struct group_fit groups[MOST_DEPTH + 1] = {{.branch = true, .item = true}};
    struct group_fit *group = groups;
    struct tokenizer tokenizer = {.expression = expression};
    for (struct token token; token_next(&tokenizer, &token);) {
        const bool opens = token.kind == TOKEN_GROUP || token.kind == TOKEN_LOOKAROUND;
        if (token.kind == TOKEN_UNKNOWN || (opens && group == groups + MOST_DEPTH) ||
            (token.kind == TOKEN_CLOSE && group == groups))
            return true;
        if (token.kind == TOKEN_OPTIONAL || token.kind == TOKEN_ANY_TIMES) {
            group->item = true;
        } else if (token.kind == TOKEN_OR) {
            group->earlier_branch = group_fits(group);
            group->branch = group->item = true;
        } else if (token.kind == TOKEN_CLOSE) {
            group--;
            group->item = group_fits(group + 1);
        } else {
            group->branch &= group->item;
            group->item = token_fits_sequence(&token, transform, error);
        }
        if (opens)
            *++group = (struct group_fit){
                .branch = true, .item = true, .is_lookaround = token.kind == TOKEN_LOOKAROUND};
    }
    return group_fits(group);
}

/* ---- The ends of lines ---- */

static bool is_any_of(gammafs_bytes source, const char *const *spellings)
{
    for (; *spellings != NULL; spellings++) {
        if (source.length == strlen(*spellings) &&
            memcmp(source.bytes, *spellings, source.length) == 0)
            return true;
    }
    return false;
}

bool has_escaped_newline(gammafs_bytes source)
{
    for (size_t index = 0; index < source.length; index++) {
        if (source.bytes[index] == '\\' && byte_at(source, ++index) == 'n')
            return true;
    }
    return false;
}

/* A class such as [ \t\n] is only a thorough way to say white space, so it does not count. */
static bool crosses_lines(const struct token *token)
{
    static const char *const idioms[] = {"[\\s\\S]", "[\\S\\s]", "[\\d\\D]", "[\\D\\d]", "[\\w\\W]",
                                         "[\\W\\w]", "[\\n]",    "[\\r\\n]", "[\\n\\r]", "[.\\n]",
                                         "\\R",      "\\v",      NULL};
    const gammafs_bytes source = token->source;
    if (token->kind == TOKEN_CHARACTER)
        return token->member_count == 1 && token->members[0] == '\n';
    if (token->kind == TOKEN_WILDCARD)
        return is_any_of(source, idioms);
    /* The flag (?s) lets a dot take a newline, unless a minus before it turns it off. */
    const uint8_t *flag = memchr(source.bytes, 's', source.length);
    return token->sees_subject && flag != NULL &&
           memchr(source.bytes, '-', (size_t)(flag - source.bytes)) == NULL;
}

bool means_to_cross_lines(const struct plan *plan, const struct term *term)
{
    /* POSIX reads \n as the letter n. */
    if (plan->options.syntax != SYNTAX_PERL)
        return has_escaped_newline(term->text);
    struct tokenizer tokenizer = {.expression = term->text, .unicode = plan->options.unicode};
    for (struct token token; token_next(&tokenizer, &token);) {
        /* What follows may be the layout of (?x), whose newlines mean nothing. */
        if (token.kind == TOKEN_UNKNOWN)
            return has_escaped_newline(term->text) &&
                   memmem(term->text.bytes, term->text.length, "[^", 2) == NULL;
        if (crosses_lines(&token))
            return true;
    }
    return false;
}

bool may_miss_before_return(const struct plan *plan, const struct term *term)
{
    static const char *const take_return[] = {".", "\\s", "[[:space:]]", NULL};
    if (plan->matcher.language != LANGUAGE_EXPRESSION)
        return plan->options.whole_line && byte_at(term->text, term->text.length - 1) != '\r';
    if (regex_names_return(plan->matcher.expression(term)))
        return false;
    struct tokenizer tokenizer = {.expression = plan->matcher.expression(term),
                                  .unicode = plan->options.unicode};
    bool repeats_return = false; /* the last two tokens are such as `.*` */
    for (struct token previous = {0}, token; token_next(&tokenizer, &token); previous = token) {
        if (token.ends_line && !repeats_return)
            return true;
        repeats_return = token.kind > TOKEN_OPTIONAL && token.source.bytes[0] != '{' &&
                         is_any_of(previous.source, take_return);
    }
    return plan->options.whole_line && !repeats_return;
}
