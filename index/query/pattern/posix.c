/*
 * Translates POSIX expressions, with GNU's additions, into the syntax of PCRE2. Where POSIX leaves
 * a choice, this follows GNU grep.
 */
#include "query/pattern/regex_private.h"
#include "support/bits.h"
#include "support/memory.h"
#include "support/utf8.h"

#include <stdio.h>

enum {
    MOST_DEPTH = 200,   /* leaves room below the 250 nested groups that PCRE2 takes */
    MOST_TIMES = 32767, /* RE_DUP_MAX */
    MOST_QUOTED_BYTES = 200
};

/* What a quantifier would apply to. */
enum operand {
    OPERAND_NONE, /* a branch has just begun */
    OPERAND_ATOM,
    OPERAND_ASSERTION,
    OPERAND_REPEAT
};

struct translator {
    gammafs_bytes source; /* one line of the expression */
    size_t position;
    const struct pattern_options *options;
    struct buffer *out;
    enum operand operand;
    size_t operand_start; /* in `out` */
    size_t group_starts[MOST_DEPTH];
    size_t depth;
    gammafs_error *error;
};

static bool refuse(const struct translator *translator, const char *cause)
{
    return fail(translator->error, GAMMAFS_ERROR_PATTERN, "bad regular expression '%.*s': %s",
                (int)minimum(translator->source.length, MOST_QUOTED_BYTES),
                (const char *)translator->source.bytes, cause);
}

static bool is_basic(const struct translator *translator)
{
    return translator->options->syntax == SYNTAX_BASIC;
}

static bool at_end(const struct translator *translator)
{
    return translator->position == translator->source.length;
}

static bool looks_at(const struct translator *translator, const char *text)
{
    return strlen(text) <= translator->source.length - translator->position &&
           memcmp(translator->source.bytes + translator->position, text, strlen(text)) == 0;
}

static bool accept(struct translator *translator, const char *text)
{
    const bool found = looks_at(translator, text);
    translator->position += found ? strlen(text) : 0;
    return found;
}

/* An operator that a basic expression writes with a backslash, and an extended one without. */
static bool accept_operator(struct translator *translator, char sign)
{
    const char escaped[] = {'\\', sign, '\0'};
    return accept(translator, escaped + !is_basic(translator));
}

static bool emit(struct translator *translator, const char *text)
{
    return append_text(translator->out, text, translator->error);
}

static bool begin_operand(struct translator *translator, enum operand operand, const char *text)
{
    translator->operand = operand;
    translator->operand_start = translator->out->length;
    return emit(translator, text);
}

/* Copies the next character so that it stands for itself, inside brackets or outside. */
static bool copy_character(struct translator *translator)
{
    const uint8_t *bytes = translator->source.bytes + translator->position;
    const size_t length =
        translator->options->unicode
            ? maximum(utf8_read(translator->source, translator->position).length, 1)
            : 1;
    const bool is_special = is_one_of(bytes[0], "\\^$.[]|()?*+{}-:=");
    translator->position += length;
    return (!is_special || emit(translator, "\\")) &&
           append_bytes(translator->out, bytes, length, translator->error);
}

/* In an expression across lines, \n and \r are the ends of lines. Gives the one that it took. */
static const char *accept_line_break(struct translator *translator)
{
    if (!translator->options->multiline)
        return NULL;
    if (accept(translator, "\\n"))
        return "\\n";
    return accept(translator, "\\r") ? "\\r" : NULL;
}

/* ---- Brackets ---- */

static const struct named_class {
    const char *name;
    const char *in_bytes;
    const char *more_in_unicode;
} named_classes[] = {
    /* Marks count as letters, as they do in a word. */
    {"alnum:]", "[:alnum:]", "\\p{M}"},
    {"alpha:]", "[:alpha:]", "\\p{M}"},
    {"blank:]", "[:blank:]", ""},
    {"cntrl:]", "[:cntrl:]", ""},
    {"graph:]", "[:graph:]", ""},
    {"lower:]", "[:lower:]", ""},
    {"print:]", "[:print:]", ""},
    /* PCRE2 takes the symbols of ASCII only, where grep takes the euro sign too. */
    {"punct:]", "[:punct:]", "\\p{S}"},
    {"space:]", "[:space:]", ""},
    {"upper:]", "[:upper:]", ""},
    /* In POSIX these two are ASCII in every locale. */
    {"digit:]", "0-9", ""},
    {"xdigit:]", "0-9A-Fa-f", ""},
};

static bool copy_named_class(struct translator *translator)
{
    const bool is_any_letter = translator->options->fold &&
                               (accept(translator, "lower:]") || accept(translator, "upper:]"));
    for (size_t index = 0; index < sizeof named_classes / sizeof named_classes[0]; index++) {
        const struct named_class *named = &named_classes[index];
        if (is_any_letter ? strcmp(named->name, "alpha:]") == 0 : accept(translator, named->name))
            return emit(translator, named->in_bytes) &&
                   (!translator->options->unicode || emit(translator, named->more_in_unicode));
    }
    return refuse(translator, "unknown character class");
}

/* Copies a member of brackets: a character, which may be written [.c.] or [=c=]. */
static bool copy_member(struct translator *translator)
{
    const char *line_break = accept_line_break(translator);
    if (line_break != NULL)
        return emit(translator, line_break);
    const char *closer = accept(translator, "[.") ? ".]" : "";
    if (closer[0] == '\0' && accept(translator, "[="))
        closer = "=]";
    if (at_end(translator))
        return refuse(translator, "unmatched [");
    return copy_character(translator) &&
           (accept(translator, closer) || refuse(translator, "unknown collating element"));
}

static bool copy_brackets(struct translator *translator)
{
    if (!begin_operand(translator, OPERAND_ATOM, accept(translator, "^") ? "[^" : "["))
        return false;
    const uint8_t *first = translator->source.bytes + translator->position;
    do {
        const bool is_class = accept(translator, "[:");
        if (!(is_class ? copy_named_class(translator) : copy_member(translator)))
            return false;
        if (looks_at(translator, "-]") || !accept(translator, "-"))
            continue;
        if (is_class || looks_at(translator, "[:"))
            return refuse(translator, "a class cannot be the end of a range");
        if (!emit(translator, "-") || !copy_member(translator))
            return false;
    } while (!accept(translator, "]"));
    const uint8_t *last = translator->source.bytes + translator->position - 2;
    if (*first == ':' && *last == ':' && last > first + 1)
        return refuse(translator, "a class is written [[:space:]], not [:space:]");
    return emit(translator, "]");
}

/* ---- Quantifiers ---- */

/* PCRE2 repeats no assertion, and takes a second quantifier for lazy or possessive. */
static bool repeat(struct translator *translator, const char *quantifier)
{
    struct buffer *out = translator->out;
    static const char opener[] = "(?:";
    if (translator->operand == OPERAND_NONE)
        return true;
    if (translator->operand != OPERAND_ATOM) {
        const size_t length = out->length - translator->operand_start;
        if (!emit(translator, opener))
            return false;
        uint8_t *start = out->bytes + translator->operand_start;
        memmove(start + sizeof opener - 1, start, length);
        memcpy(start, opener, sizeof opener - 1);
        if (!emit(translator, ")"))
            return false;
    }
    translator->operand = OPERAND_REPEAT;
    return emit(translator, quantifier);
}

/* Reads a number of repetitions, or gives -1 where no digit follows. */
static int read_count(struct translator *translator)
{
    int count = -1;
    for (; !at_end(translator); translator->position++) {
        const uint8_t digit = (uint8_t)(translator->source.bytes[translator->position] - '0');
        if (digit > 9)
            break;
        count = (int)minimum((count < 0 ? 0 : (uint64_t)count * 10) + digit, MOST_TIMES + 1);
    }
    return count;
}

/* In an extended expression, a brace that opens no interval is itself. */
static bool copy_interval(struct translator *translator)
{
    const size_t start = translator->position;
    const int least = read_count(translator);
    const bool is_range = accept(translator, ",");
    const int most = is_range ? read_count(translator) : least;
    if (!accept_operator(translator, '}')) {
        translator->position = start;
        return is_basic(translator)
                   ? refuse(translator, "unmatched \\{, or more than numbers in it")
                   : begin_operand(translator, OPERAND_ATOM, "\\{");
    }
    if ((least < 0 && !is_range) || (most >= 0 && most < least))
        return refuse(translator, "an interval is empty");
    if (least > MOST_TIMES || most > MOST_TIMES)
        return refuse(translator, "an interval goes past 32767");
    char quantifier[32];
    if (most < 0)
        (void)snprintf(quantifier, sizeof quantifier, "{%d,}", least < 0 ? 0 : least);
    else
        (void)snprintf(quantifier, sizeof quantifier, "{%d,%d}", least < 0 ? 0 : least, most);
    return repeat(translator, quantifier);
}

/* ---- Operands ---- */

#define WORD UNICODE_WORD_CLASS

static const struct escape {
    const char *name;
    enum operand operand;
    const char *in_bytes;
    const char *in_unicode;
} escapes[] = {
    {"w", OPERAND_ATOM, "\\w", WORD},
    {"W", OPERAND_ATOM, "\\W", "[^\\w\\p{M}]"},
    {"s", OPERAND_ATOM, "\\s", "\\s"},
    {"S", OPERAND_ATOM, "\\S", "\\S"},
    {"<", OPERAND_ASSERTION, "\\b(?=\\w)", "(?<!" WORD ")(?=" WORD ")"},
    {">", OPERAND_ASSERTION, "\\b(?<=\\w)", "(?<=" WORD ")(?!" WORD ")"},
    {"b", OPERAND_ASSERTION, "\\b", "(?:(?<!" WORD ")(?=" WORD ")|(?<=" WORD ")(?!" WORD "))"},
    {"B", OPERAND_ASSERTION, "\\B", "(?:(?<=" WORD ")(?=" WORD ")|(?<!" WORD ")(?!" WORD "))"},
    {"`", OPERAND_ASSERTION, "^", "^"},
    {"'", OPERAND_ASSERTION, "$", "$"},
};

static bool copy_escape(struct translator *translator)
{
    if (at_end(translator))
        return refuse(translator, "it ends in a backslash");
    for (size_t index = 0; index < sizeof escapes / sizeof escapes[0]; index++) {
        const struct escape *escape = &escapes[index];
        if (accept(translator, escape->name))
            return begin_operand(translator, escape->operand,
                                 translator->options->unicode ? escape->in_unicode
                                                              : escape->in_bytes);
    }
    const uint8_t next = translator->source.bytes[translator->position];
    /* The group keeps a digit that follows out of the reference's number. */
    if (next >= '1' && next <= '9')
        return begin_operand(translator, OPERAND_ATOM, "(?:\\") && copy_character(translator) &&
               emit(translator, ")");
    return begin_operand(translator, OPERAND_ATOM, "") && copy_character(translator);
}

/* In a basic expression, ^ and $ are assertions only at the ends of a branch. */
static bool copy_operand(struct translator *translator)
{
    if ((!is_basic(translator) || translator->operand == OPERAND_NONE) && accept(translator, "^"))
        return begin_operand(translator, OPERAND_ASSERTION, "^");
    if (accept(translator, "$")) {
        const bool is_assertion = !is_basic(translator) || at_end(translator) ||
                                  looks_at(translator, "\\)") || looks_at(translator, "\\|");
        return is_assertion ? begin_operand(translator, OPERAND_ASSERTION, "$")
                            : begin_operand(translator, OPERAND_ATOM, "\\$");
    }
    if (accept(translator, "."))
        return begin_operand(translator, OPERAND_ATOM, ".");
    if (accept(translator, "["))
        return copy_brackets(translator);
    const char *line_break = accept_line_break(translator);
    if (line_break != NULL)
        return begin_operand(translator, OPERAND_ATOM, line_break);
    if (accept(translator, "\\"))
        return copy_escape(translator);
    return begin_operand(translator, OPERAND_ATOM, "") && copy_character(translator);
}

static bool open_group(struct translator *translator)
{
    if (translator->depth == MOST_DEPTH)
        return refuse(translator, "its groups nest too deeply");
    translator->group_starts[translator->depth++] = translator->out->length;
    return begin_operand(translator, OPERAND_NONE, "(");
}

static bool close_group(struct translator *translator)
{
    if (translator->depth == 0)
        return is_basic(translator) ? refuse(translator, "unmatched \\)")
                                    : begin_operand(translator, OPERAND_ATOM, "\\)");
    translator->operand = OPERAND_ATOM;
    translator->operand_start = translator->group_starts[--translator->depth];
    return emit(translator, ")");
}

static bool copy_element(struct translator *translator)
{
    if (accept_operator(translator, '('))
        return open_group(translator);
    if (accept_operator(translator, ')'))
        return close_group(translator);
    if (accept_operator(translator, '|'))
        return begin_operand(translator, OPERAND_NONE, "|");
    /* In a basic expression, a quantifier with nothing to repeat is a character. */
    if (is_basic(translator) &&
        (translator->operand == OPERAND_NONE || translator->operand == OPERAND_ASSERTION))
        return copy_operand(translator);
    if (accept(translator, "*"))
        return repeat(translator, "*");
    if (accept_operator(translator, '+'))
        return repeat(translator, "+");
    if (accept_operator(translator, '?'))
        return repeat(translator, "?");
    return accept_operator(translator, '{') ? copy_interval(translator) : copy_operand(translator);
}

static bool translate_line(gammafs_bytes line, const struct pattern_options *options,
                           struct buffer *out, gammafs_error *error)
{
    struct translator translator = {.source = line, .options = options, .out = out, .error = error};
    while (!at_end(&translator)) {
        if (!copy_element(&translator))
            return false;
    }
    return translator.depth == 0 || refuse(&translator, "a group is not closed");
}

/*
 * Each line is an expression of its own, unless matches may cross lines. "(?|" lets each number its
 * groups from 1.
 */
bool posix_translate(gammafs_bytes expression, const struct pattern_options *options,
                     struct buffer *out, gammafs_error *error)
{
    if (!append_text(out, "(?|(?:", error))
        return false;
    for (size_t start = 0, end = 0; start <= expression.length; start = ++end) {
        while (end < expression.length && (options->multiline || expression.bytes[end] != '\n'))
            end++;
        if ((start > 0 && !append_text(out, ")|(?:", error)) ||
            !translate_line((gammafs_bytes){expression.bytes + start, end - start}, options, out,
                            error))
            return false;
    }
    return append_text(out, "))", error);
}
