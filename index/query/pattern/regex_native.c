/*
 * Rewrites an expression for PCRE2's JIT, and compiles it to machine code: for single lines, and
 * for a scan over many. docs/design.md, under "Expressions", has the faults that this avoids.
 */
#include "query/pattern/regex_private.h"
#include "query/pattern/regex_tokens.h"
#include "support/bits.h"
#include "support/memory.h"

/* ---- Fences ---- */

/*
 * The JIT analyses the start of an expression twice, to skip places where no match can begin, and
 * both analyses lose matches. Both also stop at a group that is repeated zero times, which matches
 * nothing and costs nothing. PCRE2's own study of first bytes and lengths sees through that group.
 */
#define FENCE "(?:){0}"

/* Whether a token opens an atomic group, or is a possessive quantifier after a group. */
static bool is_atomic(const struct token *previous, const struct token *token)
{
    const gammafs_bytes source = token->source;
    if (token->kind == TOKEN_GROUP)
        return bytes_start_with(source, "(?>");
    return previous->kind == TOKEN_CLOSE && token->kind >= TOKEN_OPTIONAL && source.length > 1 &&
           source.bytes[source.length - 1] == '+';
}

struct shape {
    bool has_alternation;
    bool has_optional; /* a part that may be left out */
    bool has_atomic;
    bool has_unknown;
};

static struct shape shape_of(struct tokenizer tokenizer)
{
    struct shape shape = {0};
    for (struct token previous = {0}, token; token_next(&tokenizer, &token); previous = token) {
        shape.has_alternation |= token.kind == TOKEN_OR;
        shape.has_optional |= token.kind == TOKEN_OPTIONAL || token.kind == TOKEN_ANY_TIMES;
        shape.has_atomic |= is_atomic(&previous, &token);
        shape.has_unknown |= token.kind == TOKEN_UNKNOWN;
    }
    return shape;
}

/* Whether `operand` is a class or a wildcard, and `token` a quantifier in braces. */
static bool is_counted_class(const struct token *operand, const struct token *token)
{
    return token->kind >= TOKEN_OPTIONAL && bytes_start_with(token->source, "{") &&
           (operand->kind == TOKEN_WILDCARD ||
            (operand->source.length > 1 && bytes_start_with(operand->source, "[")));
}

/*
 * A fence before each `|` keeps the analyses from what follows an alternation. One before each
 * counted class keeps them from carrying its count into another way through the expression.
 */
static bool fence_parts(struct tokenizer tokenizer, struct buffer *out, gammafs_error *error)
{
    const gammafs_bytes expression = tokenizer.expression;
    size_t copied = 0;
    for (struct token previous = {0}, token; token_next(&tokenizer, &token); previous = token) {
        if (token.kind != TOKEN_OR && !is_counted_class(&previous, &token))
            continue;
        const size_t place = token.kind == TOKEN_OR ? token.start : previous.start;
        if (!append_bytes(out, expression.bytes + copied, place - copied, error) ||
            !append_text(out, FENCE, error))
            return false;
        copied = place;
    }
    return append_bytes(out, expression.bytes + copied, expression.length - copied, error);
}

static bool fence(struct tokenizer tokenizer, struct shape shape, struct buffer *out,
                  gammafs_error *error)
{
    if (shape.has_unknown || shape.has_atomic)
        return append_text(out, FENCE, error) &&
               regex_append_group(out, tokenizer.expression, error);
    if (shape.has_alternation || shape.has_optional)
        return fence_parts(tokenizer, out, error);
    return append_bytes(out, tokenizer.expression.bytes, tokenizer.expression.length, error);
}

/* ---- PCRE2's study, on which its interpreter relies too ---- */

/* The study may overestimate the length of a group that refers to itself. */
static bool refers_back_inside_capture(struct tokenizer tokenizer)
{
    size_t depth = 0; /* of the open groups, from the outermost that captures on */
    for (struct token token; token_next(&tokenizer, &token);) {
        const gammafs_bytes source = token.source;
        if (token.kind == TOKEN_GROUP || token.kind == TOKEN_LOOKAROUND)
            depth += depth > 0 || source.length == 1 || bytes_start_with(source, "(?<") ||
                     bytes_start_with(source, "(?P");
        else if (token.kind == TOKEN_CLOSE)
            depth -= depth > 0;
        else if (depth > 0 && source.length > 1 && source.bytes[0] == '\\' &&
                 is_one_of(source.bytes[1], "123456789gk"))
            return true;
    }
    return false;
}

/* POSIX's \< and \b are translated into lookaheads too, but those never hold a literal. */
static bool may_look_ahead_for_literal(struct tokenizer tokenizer)
{
    for (struct token previous = {0}, token; token_next(&tokenizer, &token); previous = token) {
        if (token.kind == TOKEN_UNKNOWN)
            return memmem(tokenizer.expression.bytes, tokenizer.expression.length, "(?=", 3) !=
                   NULL;
        if (bytes_start_with(previous.source, "(?=") && token.kind != TOKEN_WILDCARD)
            return true;
    }
    return false;
}

/* Before 10.45, (?=a)a*a asks for two bytes: the first of the lookahead, and the last after it. */
static bool may_count_byte_twice(const pcre2_code *code, struct tokenizer tokenizer)
{
    uint32_t first = 0;
    uint32_t last = 0;
    pcre2_pattern_info(code, PCRE2_INFO_FIRSTCODEUNIT, &first);
    pcre2_pattern_info(code, PCRE2_INFO_LASTCODEUNIT, &last);
    return first != 0 && fold_byte((uint8_t)first) == fold_byte((uint8_t)last) &&
           may_look_ahead_for_literal(tokenizer);
}

/* ---- Machine code ---- */

/* Without the JIT, which a system may forbid, the interpreter gives the same matches. */
static bool compile_natively(pcre2_code *code)
{
    size_t size = 0;
    return pcre2_jit_compile(code, PCRE2_JIT_COMPLETE) == 0 &&
           pcre2_pattern_info(code, PCRE2_INFO_JITSIZE, &size) == 0 && size > 0;
}

/* Leaves the program as it is if the rewritten form is too large or too deep for PCRE2. */
static bool compile_fenced(const struct regex *regex, gammafs_bytes expression, uint32_t options,
                           struct program *program, gammafs_error *error)
{
    const struct tokenizer tokenizer = {.expression = expression,
                                        .unicode = regex->options.unicode};
    const struct shape shape = shape_of(tokenizer);
    struct buffer fenced = {0};
    pcre2_code *code = fence(tokenizer, shape, &fenced, error)
                           ? regex_compile(regex, buffer_bytes(&fenced), "", options, error)
                           : NULL;
    if (code != NULL &&
        (refers_back_inside_capture(tokenizer) || may_count_byte_twice(code, tokenizer))) {
        pcre2_code_free(code);
        code = regex_compile(regex, expression, "", options | PCRE2_NO_START_OPTIMIZE, error);
    }
    buffer_free(&fenced);
    /* The JIT of 10.47 loses matches of atomic alternations even without its analyses. */
    const bool suits_jit = !(shape.has_atomic && shape.has_alternation);
    if (code != NULL)
        program_set(program, code, suits_jit && compile_natively(code));
    else if (error->status == GAMMAFS_ERROR_PATTERN)
        error_clear(error);
    return !failed(error);
}

/* Appends a class or an escape that matches what `source` does, but no newline. */
static bool append_without_newline(struct buffer *out, gammafs_bytes source, gammafs_error *error)
{
    const uint8_t second = source.bytes[1];
    if (source.bytes[0] == '\\' && source.length == 2) {
        const char opposite[] = {'[', '^', '\\', 'n', '\\', (char)(second ^ 0x20), ']', '\0'};
        return append_text(out, opposite, error);
    }
    if (source.bytes[0] == '[' && second == '^') {
        const bool special_unless_first = source.bytes[2] == ']' || source.bytes[2] == '-';
        return append_text(out, special_unless_first ? "[^\\n\\" : "[^\\n", error) &&
               append_bytes(out, source.bytes + 2, source.length - 2, error);
    }
    return append_text(out, "(?:(?!\\n)", error) &&
           append_bytes(out, source.bytes, source.length, error) && append_text(out, ")", error);
}

/*
 * Rewrites an expression so that no part of it can match a newline. In multiline mode it then
 * matches in a run of lines just where the original matches in each. False where in doubt.
 */
static bool confine_to_lines(const struct regex *regex, struct buffer *out, gammafs_error *error)
{
    const gammafs_bytes expression = regex->expression;
    struct tokenizer tokenizer = {.expression = expression, .unicode = regex->options.unicode};
    size_t copied = 0;
    for (struct token token; token_next(&tokenizer, &token);) {
        if (token.kind == TOKEN_UNKNOWN || token.sees_subject ||
            (token.kind == TOKEN_CHARACTER && token.takes_newline))
            return false;
        if (!token.takes_newline)
            continue;
        if (!append_bytes(out, expression.bytes + copied, token.start - copied, error) ||
            !append_without_newline(out, token.source, error))
            return false;
        copied = token.end;
    }
    return append_bytes(out, expression.bytes + copied, expression.length - copied, error);
}

bool regex_accelerate(struct regex *regex, bool scanning, gammafs_error *error)
{
    /* No fence may stand before a setting such as (*NOTEMPTY), so the interpreter takes those. */
    if (!regex->line.native && !bytes_start_with(regex->expression, "(*") &&
        !compile_fenced(regex, regex->expression, PCRE2_DOLLAR_ENDONLY, &regex->line, error))
        return false;
    /* A line that has to be decoded, or to lose its CR, can only be matched on its own. */
    if (!scanning || regex->proposer.code != NULL || regex->options.encoding != NULL ||
        regex->options.crlf)
        return true;
    /* A subject may end after a newline, before a byte that is not UTF-8. A line starts there. */
    struct buffer confined = {0};
    if (confine_to_lines(regex, &confined, error))
        compile_fenced(regex, buffer_bytes(&confined), PCRE2_MULTILINE | PCRE2_ALT_CIRCUMFLEX,
                       &regex->proposer, error);
    buffer_free(&confined);
    return !failed(error);
}
