/*
 * Fits an expression to the edges of lines as files have them: a byte-order mark before the first,
 * a CR at the end of each, and bytes that are not UTF-8, which cut a line into several subjects.
 */
#include "query/pattern/regex_state.h"
#include "query/pattern/regex_tokens.h"
#include "support/append.h"
#include "support/bits.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* In either case. The test is on the source, so it holds for syntax that the tokenizer lacks. */
static bool mentions(gammafs_bytes expression, const char *const *spellings, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        const gammafs_bytes spelling = bytes_of(spellings[index]);
        for (size_t start = 0; start + spelling.length <= expression.length; start++) {
            if (common_prefix(expression.bytes + start, spelling.bytes, spelling.length, true) ==
                spelling.length)
                return true;
        }
    }
    return false;
}

static bool names_mark(gammafs_bytes expression)
{
    static const char *const spellings[] = {"\xEF\xBB", "\\xEF", "\\x{EF}", "FEFF}", "\\357"};
    return mentions(expression, spellings, COUNT(spellings));
}

bool regex_names_return(const struct regex *regex)
{
    static const char *const spellings[] = {"\r", "\\r", "\\x0D", "\\x{D}", "\\x{0D}", "\\x{000D}"};
    return mentions(regex->expression, spellings, COUNT(spellings));
}

/* With an anchor or a lookbehind. */
static bool may_test_line_start(gammafs_bytes expression)
{
    static const char *const spellings[] = {"\\A", "\\G", "(?<!", "(?<="};
    for (size_t index = 0; index < expression.length; index++) {
        if (expression.bytes[index] == '^' && (index == 0 || expression.bytes[index - 1] != '['))
            return true;
    }
    return mentions(expression, spellings, COUNT(spellings));
}

/* Appends the expression with each anchor at the end of a line made to match before a CR too. */
static bool widen_end_anchors(const struct regex *regex, struct buffer *out, gammafs_error *error)
{
    const gammafs_bytes expression = regex->expression;
    struct tokenizer tokenizer = {.expression = expression, .unicode = regex->options.unicode};
    size_t copied = 0;
    for (struct token token; (token = token_next(&tokenizer)).kind != TOKEN_END;) {
        if (token.kind == TOKEN_UNKNOWN)
            return false;
        if (!token.ends_line)
            continue;
        if (!buffer_append(out, expression.bytes + copied, token.start - copied, error) ||
            !append_text(out, BEFORE_RETURN, error))
            return false;
        copied = token.end;
    }
    return buffer_append(out, expression.bytes + copied, expression.length - copied, error);
}

/* PCRE2_NOTBOL and PCRE2_NOTEOL tell only ^ and $ that a subject is not the whole line. */
static const char *line_anchor_for(uint8_t letter)
{
    switch (letter) {
    case 'A':
        return "(?:^)";
    case 'G':
        return "(?:\\G(?:^|(?<=[\\s\\S])))";
    case 'Z':
    case 'z':
        return "(?:$)";
    default:
        return NULL;
    }
}

/* Appends the expression with anchors of the line for those of the subject. False without any. */
static bool replace_subject_anchors(gammafs_bytes expression, struct buffer *out,
                                    gammafs_error *error)
{
    size_t copied = 0;
    bool quoted = false;
    for (size_t index = 0; index + 1 < expression.length; index++) {
        const uint8_t letter = expression.bytes[index + 1];
        if (expression.bytes[index] != '\\' || (quoted && letter != 'E'))
            continue;
        quoted = letter == 'Q';
        const char *anchor = line_anchor_for(letter);
        if (anchor != NULL) {
            if (!buffer_append(out, expression.bytes + copied, index - copied, error) ||
                !append_text(out, anchor, error))
                return false;
            copied = index + 2;
        }
        index += letter == 'c' ? 2 : 1;
    }
    return copied > 0 &&
           buffer_append(out, expression.bytes + copied, expression.length - copied, error);
}

/* Makes `rewritten` the expression if it is whole, and leaves it empty. */
static void adopt(struct regex *regex, struct buffer *rewritten, bool is_whole)
{
    if (is_whole) {
        buffer_free(&regex->translation);
        regex->translation = *rewritten;
        regex->expression = buffer_bytes(rewritten);
    } else {
        buffer_free(rewritten);
    }
    *rewritten = (struct buffer){0};
}

bool regex_fit_edges(struct regex *regex, gammafs_error *error)
{
    const struct regex_options *options = &regex->options;
    struct buffer rewritten = {0};
    regex->skips_mark = (options->whole_line || may_test_line_start(regex->expression)) &&
                        !names_mark(regex->expression);
    if (options->crlf && regex_names_return(regex)) {
        regex->takes_return = widen_end_anchors(regex, &rewritten, error);
        adopt(regex, &rewritten, regex->takes_return);
    }
    if (options->unicode)
        adopt(regex, &rewritten, replace_subject_anchors(regex->expression, &rewritten, error));
    return !failed(error);
}

struct regex_span regex_part_of_line(const struct regex *regex, gammafs_bytes line,
                                     size_t mark_length)
{
    const bool drops_return = regex->options.crlf && !regex->takes_return && line.length > 0 &&
                              line.bytes[line.length - 1] == '\r';
    return (struct regex_span){regex->skips_mark ? mark_length : 0, line.length - drops_return};
}
