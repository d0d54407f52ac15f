/* Splits a PCRE2 expression into the tokens that matter for its literals. */
#include "query/pattern/regex_tokens.h"

#include "support/bits.h"
#include "support/utf8.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <string.h>

#define DIGITS "0123456789"
#define LOWER_CASE "abcdefghijklmnopqrstuvwxyz"
#define LETTERS LOWER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum {
    NO_BYTE = -1
};

static int peek(const struct tokenizer *tokenizer, size_t ahead)
{
    const size_t position = tokenizer->position + ahead;
    return position < tokenizer->expression.length ? tokenizer->expression.bytes[position]
                                                   : NO_BYTE;
}

static int take(struct tokenizer *tokenizer)
{
    const int byte = peek(tokenizer, 0);
    if (tokenizer->unicode && byte >= ASCII_END) {
        const struct character character = utf8_read(tokenizer->expression, tokenizer->position);
        tokenizer->position += character.length + (character.length == 0);
        return (int)character.code;
    }
    tokenizer->position += byte != NO_BYTE;
    return byte;
}

static bool is_among(int byte, const char *set)
{
    return byte > 0 && byte < ASCII_END && strchr(set, byte) != NULL;
}

static bool accept(struct tokenizer *tokenizer, const char *text)
{
    const size_t length = strlen(text);
    for (size_t index = 0; index < length; index++) {
        if (peek(tokenizer, index) != text[index])
            return false;
    }
    tokenizer->position += length;
    return true;
}

static size_t skip_all(struct tokenizer *tokenizer, const char *set)
{
    const size_t start = tokenizer->position;
    while (is_among(peek(tokenizer, 0), set))
        tokenizer->position++;
    return tokenizer->position - start;
}

static enum token_kind literal(struct token *token, int byte)
{
    token->members[0] = (uint32_t)byte;
    token->member_count = 1;
    token->takes_newline = byte == '\n';
    return TOKEN_CHARACTER;
}

static int hexadecimal_digit(int byte)
{
    if (is_among(byte, DIGITS))
        return byte - '0';
    return is_among(byte, "abcdefABCDEF") ? (byte | 0x20) - 'a' + 10 : NO_BYTE;
}

/* Reads the digits and the closing brace of \x{...} or \N{U+...}. */
static enum token_kind read_code(struct tokenizer *tokenizer, struct token *token)
{
    const int most = tokenizer->unicode ? 0x10FFFF : UINT8_MAX;
    int code = 0;
    do {
        const int digit = hexadecimal_digit(take(tokenizer));
        code = code * 16 + digit;
        if (digit == NO_BYTE || code > most)
            return TOKEN_UNKNOWN;
    } while (!accept(tokenizer, "}"));
    return literal(token, code);
}

static enum token_kind read_hexadecimal(struct tokenizer *tokenizer, struct token *token)
{
    if (accept(tokenizer, "{"))
        return read_code(tokenizer, token);
    const int high = hexadecimal_digit(take(tokenizer));
    const int low = hexadecimal_digit(take(tokenizer));
    return high == NO_BYTE || low == NO_BYTE ? TOKEN_UNKNOWN : literal(token, high * 16 + low);
}

static enum token_kind read_property(struct tokenizer *tokenizer, struct token *token)
{
    token->takes_newline = true;
    if (!accept(tokenizer, "{"))
        return is_among(take(tokenizer), LETTERS) ? TOKEN_WILDCARD : TOKEN_UNKNOWN;
    skip_all(tokenizer, LETTERS "^&_");
    return accept(tokenizer, "}") ? TOKEN_WILDCARD : TOKEN_UNKNOWN;
}

static enum token_kind read_escape(struct tokenizer *tokenizer, struct token *token)
{
    static const char control_names[] = "aefnrt";
    const int byte = take(tokenizer);
    if (byte == NO_BYTE)
        return TOKEN_UNKNOWN;
    if (!is_among(byte, LETTERS DIGITS))
        return literal(token, byte);
    if (is_among(byte, control_names))
        return literal(token, "\a\033\f\n\r\t"[strchr(control_names, byte) - control_names]);
    if (byte == 'x')
        return read_hexadecimal(tokenizer, token);
    if (is_among(byte, "pP"))
        return read_property(tokenizer, token);
    if (byte == 'N' && accept(tokenizer, "{U+"))
        return read_code(tokenizer, token);
    /* Any other brace after \N is a quantifier, or syntax of a later PCRE2. */
    if (byte == 'N' && peek(tokenizer, 0) == '{' && !is_among(peek(tokenizer, 1), DIGITS))
        return TOKEN_UNKNOWN;
    if (is_among(byte, "123456789"))
        return is_among(peek(tokenizer, 0), DIGITS) ? TOKEN_UNKNOWN : TOKEN_WILDCARD;
    token->sees_subject = is_among(byte, "AzZGRX");
    token->takes_newline = is_among(byte, "sDWHv");
    token->ends_line = is_among(byte, "zZ");
    if (is_among(byte, "AzZGbBK"))
        return TOKEN_ASSERTION;
    return is_among(byte, "dDwWsShHvVNRX") ? TOKEN_WILDCARD : TOKEN_UNKNOWN;
}

/* Reads a member of a class: its byte, or NO_BYTE if it stands for several. False in doubt. */
static bool read_member(struct tokenizer *tokenizer, struct token *token, int *member)
{
    const int byte = take(tokenizer);
    *member = NO_BYTE;
    if (byte == '[' && is_among(peek(tokenizer, 0), ":.=")) {
        token->takes_newline = true;
        return accept(tokenizer, ":") && skip_all(tokenizer, LOWER_CASE "^") > 0 &&
               accept(tokenizer, ":]");
    }
    const int meant = byte == '\\' ? take(tokenizer) : byte;
    if (byte == '\\' && is_among(meant, LETTERS DIGITS)) {
        token->takes_newline |= !is_among(meant, "dwS");
        return !is_among(meant, "QEc");
    }
    /* A range that holds the newline starts at or below it. */
    token->takes_newline |= meant <= '\n';
    if (byte != '-')
        *member = meant;
    return meant != NO_BYTE;
}

static enum token_kind read_class(struct tokenizer *tokenizer, struct token *token)
{
    token->takes_newline = accept(tokenizer, "^");
    bool listed = !token->takes_newline;
    do {
        int member = NO_BYTE;
        if (!read_member(tokenizer, token, &member))
            return TOKEN_UNKNOWN;
        listed = listed && member != NO_BYTE && token->member_count < TOKEN_MAX_MEMBERS;
        if (listed)
            token->members[token->member_count++] = (uint32_t)member;
    } while (!accept(tokenizer, "]"));
    return listed ? TOKEN_CHARACTER : TOKEN_WILDCARD;
}

static enum token_kind read_flags(struct tokenizer *tokenizer, struct token *token)
{
    while (is_among(peek(tokenizer, 0), "imnsJU^-")) {
        const int flag = take(tokenizer);
        token->folds |= flag == 'i';
        token->sees_subject |= is_among(flag, "ms^");
    }
    if (accept(tokenizer, ":"))
        return TOKEN_GROUP;
    return accept(tokenizer, ")") ? TOKEN_ASSERTION : TOKEN_UNKNOWN;
}

static enum token_kind read_group(struct tokenizer *tokenizer, struct token *token)
{
    if (!accept(tokenizer, "?"))
        return peek(tokenizer, 0) == '*' ? TOKEN_UNKNOWN : TOKEN_GROUP;
    if (accept(tokenizer, "=") || accept(tokenizer, "!") || accept(tokenizer, "<=") ||
        accept(tokenizer, "<!"))
        return TOKEN_LOOKAROUND;
    if (accept(tokenizer, ">") || accept(tokenizer, "|"))
        return TOKEN_GROUP;
    if (!accept(tokenizer, "<") && !accept(tokenizer, "P<"))
        return read_flags(tokenizer, token);
    skip_all(tokenizer, LETTERS DIGITS "_");
    return accept(tokenizer, ">") ? TOKEN_GROUP : TOKEN_UNKNOWN;
}

/* Lazy and possessive forms match no more than the plain one. */
static enum token_kind quantifier(struct tokenizer *tokenizer, enum token_kind kind)
{
    if (is_among(peek(tokenizer, 0), "?+"))
        tokenizer->position++;
    return kind;
}

static enum token_kind read_brace(struct tokenizer *tokenizer, struct token *token)
{
    struct tokenizer ahead = *tokenizer;
    const size_t zeros = skip_all(&ahead, "0");
    const size_t digits = skip_all(&ahead, DIGITS);
    if (accept(&ahead, ","))
        skip_all(&ahead, DIGITS);
    if (zeros + digits > 0 && accept(&ahead, "}")) {
        *tokenizer = ahead;
        return quantifier(tokenizer, digits > 0 ? TOKEN_SOME_TIMES : TOKEN_ANY_TIMES);
    }
    /* Versions of PCRE2 disagree on whether {,3} and { 3 } are quantifiers. */
    ahead = *tokenizer;
    skip_all(&ahead, " \t");
    return is_among(peek(&ahead, 0), DIGITS ",") ? TOKEN_UNKNOWN : literal(token, '{');
}

static enum token_kind read_unquoted(struct tokenizer *tokenizer, struct token *token, int byte)
{
    switch (byte) {
    case '\\':
        return read_escape(tokenizer, token);
    case '[':
        return read_class(tokenizer, token);
    case '(':
        return read_group(tokenizer, token);
    case ')':
        return TOKEN_CLOSE;
    case '|':
        return TOKEN_OR;
    case '.':
        return TOKEN_WILDCARD;
    case '^':
    case '$':
        token->ends_line = byte == '$';
        return TOKEN_ASSERTION;
    case '?':
        return quantifier(tokenizer, TOKEN_OPTIONAL);
    case '*':
        return quantifier(tokenizer, TOKEN_ANY_TIMES);
    case '+':
        return quantifier(tokenizer, TOKEN_SOME_TIMES);
    case '{':
        return read_brace(tokenizer, token);
    default:
        return literal(token, byte);
    }
}

bool token_next(struct tokenizer *tokenizer, struct token *token)
{
    /* \Q and \E are no tokens: in `a\Q\E*` the star repeats the a. */
    for (;;) {
        if (accept(tokenizer, "\\E"))
            tokenizer->quoted = false;
        else if (!tokenizer->quoted && accept(tokenizer, "\\Q"))
            tokenizer->quoted = true;
        else
            break;
    }
    *token = (struct token){.kind = TOKEN_END, .start = tokenizer->position};
    const int byte = take(tokenizer);
    if (byte == NO_BYTE)
        return false;
    token->kind = tokenizer->quoted ? literal(token, byte) : read_unquoted(tokenizer, token, byte);
    token->end = tokenizer->position;
    token->source =
        (gammafs_bytes){tokenizer->expression.bytes + token->start, token->end - token->start};
    return true;
}

/* ---- What a token means ---- */

static uint64_t read_count(const uint8_t **digit)
{
    uint64_t count = 0;
    for (; **digit >= '0' && **digit <= '9'; ++*digit)
        count = 10 * count + (uint64_t)(**digit - '0');
    return count;
}

struct repetition token_repetition(const struct token *quantifier)
{
    const gammafs_bytes source = quantifier->source;
    struct repetition times = {.least = quantifier->kind == TOKEN_SOME_TIMES,
                               .most = quantifier->kind == TOKEN_OPTIONAL ? 1 : UNBOUNDED,
                               .is_lazy =
                                   source.length > 1 && source.bytes[source.length - 1] == '?'};
    const uint8_t *next = source.bytes;
    if (*next++ != '{')
        return times;
    times.least = times.most = read_count(&next);
    if (*next++ == ',')
        times.most = *next == '}' ? UNBOUNDED : read_count(&next);
    return times;
}

/* PCRE2 itself tells which bytes a class, a dot or an escape takes. */
static bool add_wildcard(gammafs_bytes source, uint32_t options, size_t end,
                         bool takes[BYTE_VALUES])
{
    int refusal = 0;
    PCRE2_SIZE offset = 0;
    pcre2_code *code =
        pcre2_compile(source.bytes, source.length, options | PCRE2_ANCHORED | PCRE2_DOTALL,
                      &refusal, &offset, NULL);
    pcre2_match_data *data = pcre2_match_data_create(1, NULL);
    const bool compiled = code != NULL && data != NULL;
    for (size_t value = 0; compiled && value < end; value++) {
        const uint8_t byte = (uint8_t)value;
        takes[value] |= pcre2_match(code, &byte, 1, 0, 0, data, NULL) != PCRE2_ERROR_NOMATCH;
    }
    pcre2_match_data_free(data);
    pcre2_code_free(code);
    return compiled;
}

static void add_character(uint32_t code, bool unicode, bool may_fold, bool takes[BYTE_VALUES])
{
    if (code >= ASCII_END && unicode) {
        /* The Kelvin sign and the long s are cases of letters of ASCII. */
        for (const char *letter = "KkSs"; may_fold && *letter != '\0'; letter++)
            takes[(uint8_t)*letter] = true;
        return;
    }
    takes[code] = true;
    if (may_fold && (uint8_t)(fold_byte((uint8_t)code) - 'a') < 26)
        takes[code ^ 0x20] = true;
}

bool token_add_bytes(const struct token *operand, bool unicode, bool may_fold, size_t end,
                     bool takes[BYTE_VALUES])
{
    if (operand->kind == TOKEN_CHARACTER) {
        for (size_t index = 0; index < operand->member_count; index++)
            add_character(operand->members[index], unicode, may_fold, takes);
        return true;
    }
    const uint32_t options = unicode ? PCRE2_UTF | PCRE2_UCP : 0;
    end = unicode ? minimum(end, ASCII_END) : end;
    return add_wildcard(operand->source, options, end, takes) &&
           (!may_fold || add_wildcard(operand->source, options | PCRE2_CASELESS, end, takes));
}
