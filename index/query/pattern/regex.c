/* Compiles an expression for PCRE2's interpreter, under the options of a search. */
#include "query/pattern/regex_private.h"
#include "query/pattern/regex_tokens.h"
#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

/* What `$` becomes where a line keeps its CR. */
#define BEFORE_RETURN "(?=\\r?$)"

/* ---- Calls of PCRE2's compiler ---- */

static pcre2_code *compile(const struct regex *regex, gammafs_bytes source, uint32_t options,
                           gammafs_error *error)
{
    pcre2_compile_context *context = pcre2_compile_context_create(NULL);
    int code = PCRE2_ERROR_HEAP_FAILED;
    PCRE2_SIZE offset = 0;
    pcre2_code *compiled = NULL;
    if (context != NULL) {
        const bool sees_returns = regex->options.multiline && regex->options.crlf;
        pcre2_set_newline(context, sees_returns ? PCRE2_NEWLINE_ANYCRLF : PCRE2_NEWLINE_LF);
        options |= regex->options.multiline ? PCRE2_MULTILINE : 0;
        options |= regex->options.unicode ? PCRE2_UTF | PCRE2_UCP : PCRE2_NEVER_UTF;
        compiled = pcre2_compile(source.length > 0 ? source.bytes : (PCRE2_SPTR) "", source.length,
                                 options, &code, &offset, context);
        pcre2_compile_context_free(context);
    }
    if (compiled != NULL)
        return compiled;
    PCRE2_UCHAR cause[256] = "";
    pcre2_get_error_message(code, cause, sizeof cause);
    const int quoted = (int)minimum(regex->typed.length, 200);
    if (code == PCRE2_ERROR_HEAP_FAILED)
        fail_memory(error);
    else if (source.bytes != regex->typed.bytes)
        fail(error, GAMMAFS_ERROR_PATTERN, "bad regular expression '%.*s': %s", quoted,
             (const char *)regex->typed.bytes, (const char *)cause);
    else
        fail(error, GAMMAFS_ERROR_PATTERN, "bad regular expression '%.*s': %s at offset %zu",
             quoted, (const char *)regex->typed.bytes, (const char *)cause, offset);
    return NULL;
}

pcre2_code *regex_compile(const struct regex *regex, gammafs_bytes source, const char *tail,
                          uint32_t options, gammafs_error *error)
{
    const struct pattern_options *modes = &regex->options;
    options |= PCRE2_USE_OFFSET_LIMIT | (modes->fold ? PCRE2_CASELESS : 0);
    const char *before = "";
    const char *after = "";
    if (modes->whole_line) {
        before = "^";
        after = regex->takes_return ? BEFORE_RETURN : "$";
    } else if (modes->word) {
        before = modes->unicode ? "(?<!" UNICODE_WORD_CLASS ")" : "(?<!\\w)";
        after = modes->unicode ? "(?!" UNICODE_WORD_CLASS ")" : "(?!\\w)";
    } else if (tail[0] == '\0') {
        return compile(regex, source, options, error);
    }
    struct buffer wrapped = {0};
    pcre2_code *code = NULL;
    if (append_text(&wrapped, before, error) && regex_append_group(&wrapped, source, error) &&
        append_text(&wrapped, after, error) && append_text(&wrapped, tail, error))
        code = compile(regex, buffer_bytes(&wrapped), options, error);
    buffer_free(&wrapped);
    return code;
}

/* \E ends an open \Q. The newline ends an open comment of (?x), and is ignored otherwise. */
bool regex_append_group(struct buffer *out, gammafs_bytes source, gammafs_error *error)
{
    return append_text(out, "(?:", error) &&
           append_bytes(out, source.bytes, source.length, error) &&
           append_text(out, "\\E(?x)\n)", error);
}

void program_set(struct program *program, pcre2_code *code, bool native)
{
    pcre2_code_free(program->code);
    *program = (struct program){.code = code, .native = native};
    pcre2_pattern_info(code, PCRE2_INFO_MINLENGTH, &program->least_length);
}

/* ---- The edges of lines ---- */

/*
 * Whether the expression holds one of the spellings, in either case. Their list ends with NULL. The
 * test is on the source, so it also works for syntax that the tokenizer lacks.
 */
static bool mentions(gammafs_bytes expression, const char *const *spellings)
{
    for (size_t index = 0; spellings[index] != NULL; index++) {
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
    static const char *const spellings[] = {"\xEF\xBB", "\\xEF", "\\x{EF}", "FEFF}", "\\357", NULL};
    return mentions(expression, spellings);
}

bool regex_names_return(gammafs_bytes expression)
{
    static const char *const spellings[] = {"\r",      "\\r",       "\\x0D", "\\x{D}",
                                            "\\x{0D}", "\\x{000D}", NULL};
    return mentions(expression, spellings);
}

/* Whether the expression has ^, \A, \G or a lookbehind. */
static bool may_test_line_start(gammafs_bytes expression)
{
    static const char *const spellings[] = {"\\A", "\\G", "(?<!", "(?<=", NULL};
    for (size_t index = 0; index < expression.length; index++) {
        if (expression.bytes[index] == '^' && (index == 0 || expression.bytes[index - 1] != '['))
            return true;
    }
    return mentions(expression, spellings);
}

/* Appends the expression with each $, \z and \Z made to match before a final CR too. */
static bool widen_line_ends(const struct regex *regex, struct buffer *out, gammafs_error *error)
{
    const gammafs_bytes expression = regex->expression;
    struct tokenizer tokenizer = {.expression = expression, .unicode = regex->options.unicode};
    size_t copied = 0;
    for (struct token token; token_next(&tokenizer, &token);) {
        if (token.kind == TOKEN_UNKNOWN)
            return false;
        if (!token.ends_line)
            continue;
        if (!append_bytes(out, expression.bytes + copied, token.start - copied, error) ||
            !append_text(out, BEFORE_RETURN, error))
            return false;
        copied = token.end;
    }
    return append_bytes(out, expression.bytes + copied, expression.length - copied, error);
}

/* PCRE2_NOTBOL and PCRE2_NOTEOL tell only ^ and $ that a subject is not the whole line. */
static const char *line_assertion_for(uint8_t letter, bool multiline)
{
    switch (letter) {
    case 'A':
        return multiline ? "(?-m:^)" : "(?:^)";
    case 'G':
        return "(?:\\G(?:^|(?<=[\\s\\S])))";
    case 'Z':
        return multiline ? "(?:\\Z(?=\\R?(?-m:$)))" : "(?:$)";
    case 'z':
        return multiline ? "(?-m:$)" : "(?:$)";
    default:
        return NULL;
    }
}

/* Appends the expression with \A, \G, \z and \Z bound to the line or file. False if none. */
static bool replace_subject_assertions(const struct regex *regex, struct buffer *out,
                                       gammafs_error *error)
{
    const gammafs_bytes expression = regex->expression;
    size_t copied = 0;
    bool quoted = false;
    for (size_t index = 0; index + 1 < expression.length; index++) {
        const uint8_t letter = expression.bytes[index + 1];
        if (expression.bytes[index] != '\\' || (quoted && letter != 'E'))
            continue;
        quoted = letter == 'Q';
        const char *assertion = line_assertion_for(letter, regex->options.multiline);
        if (assertion != NULL) {
            if (!append_bytes(out, expression.bytes + copied, index - copied, error) ||
                !append_text(out, assertion, error))
                return false;
            copied = index + 2;
        }
        index += letter == 'c' ? 2 : 1;
    }
    return copied > 0 &&
           append_bytes(out, expression.bytes + copied, expression.length - copied, error);
}

/* Makes `rewritten` the expression if `is_whole`. The buffer is empty afterwards either way. */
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

/*
 * Fits an expression to the edges of lines as files have them: a byte-order mark before the first,
 * a CR at the end of each, and bytes that are not UTF-8, which cut a line into several subjects.
 */
static bool fit_edges(struct regex *regex, gammafs_error *error)
{
    const struct pattern_options *options = &regex->options;
    struct buffer rewritten = {0};
    regex->skips_mark = (options->whole_line || may_test_line_start(regex->expression)) &&
                        !names_mark(regex->expression);
    if (options->crlf && !options->multiline && regex_names_return(regex->expression)) {
        regex->takes_return = widen_line_ends(regex, &rewritten, error);
        adopt(regex, &rewritten, regex->takes_return);
    }
    if (options->unicode)
        adopt(regex, &rewritten, replace_subject_assertions(regex, &rewritten, error));
    return !failed(error);
}

struct regex_span regex_part_of_line(const struct regex *regex, gammafs_bytes line,
                                     size_t mark_length)
{
    const bool drops_return = regex->options.crlf && !regex->options.multiline &&
                              !regex->takes_return && line.length > 0 &&
                              line.bytes[line.length - 1] == '\r';
    return (struct regex_span){regex->skips_mark ? mark_length : 0, line.length - drops_return};
}

/* ---- A whole expression ---- */

/* Where the only choice is how often one character repeats, the greedy choice is the longest. */
static bool has_one_choice(const struct regex *regex)
{
    struct tokenizer tokenizer = {.expression = regex->expression,
                                  .unicode = regex->options.unicode};
    bool may_repeat = false;
    bool has_repeat = false;
    for (struct token token; token_next(&tokenizer, &token);) {
        const bool repeats = token.kind >= TOKEN_OPTIONAL;
        if (token.kind == TOKEN_UNKNOWN || token.kind == TOKEN_OR || (repeats && !may_repeat))
            return false;
        has_repeat |= repeats;
        may_repeat = !has_repeat && (token.kind == TOKEN_CHARACTER || token.kind == TOKEN_WILDCARD);
    }
    return true;
}

/* Compiles the program that regex_lengthen() runs. */
static bool prepare_longest(struct regex *regex, gammafs_error *error)
{
    uint32_t references = 0;
    pcre2_pattern_info(regex->line.code, PCRE2_INFO_BACKREFMAX, &references);
    regex->refers_back = references > 0;
    regex->first_is_longest = !regex->refers_back && has_one_choice(regex);
    regex->longest = regex_compile(regex, regex->expression, regex->refers_back ? "(?C)" : "",
                                   PCRE2_DOLLAR_ENDONLY | PCRE2_NO_AUTO_POSSESS, error);
    return regex->longest != NULL;
}

/* \G and verbs such as (*COMMIT) tell the first start from later ones. */
static bool is_resumable(gammafs_bytes expression)
{
    return memmem(expression.bytes, expression.length, "\\G", 2) == NULL &&
           memmem(expression.bytes, expression.length, "(*", 2) == NULL;
}

static bool compile_programs(struct regex *regex, gammafs_error *error)
{
    const bool is_posix = regex->options.syntax != SYNTAX_PERL;
    if (is_posix) {
        if (!posix_translate(regex->typed, &regex->options, &regex->translation, error))
            return false;
        regex->expression = buffer_bytes(&regex->translation);
    }
    if (!fit_edges(regex, error))
        return false;
    /* The expression has to compile on its own, or `a)(b` would pass inside the group of -w. */
    if (!is_posix && (regex->options.word || regex->options.whole_line ||
                      regex->expression.bytes != regex->typed.bytes))
        pcre2_code_free(compile(regex, regex->typed, 0, error));
    if (!failed(error))
        program_set(&regex->line,
                    regex_compile(regex, regex->expression, "", PCRE2_DOLLAR_ENDONLY, error),
                    false);
    return !failed(error) && (!is_posix || prepare_longest(regex, error));
}

static bool find_literals(struct regex *regex, gammafs_error *error)
{
    if (!regex->options.unicode)
        return regex_literals_extract(regex->expression, &regex->required, error);
    struct buffer spelt = {0};
    if (regex->options.cases != NULL &&
        spell_expression(regex->expression, &regex->options, &spelt, error))
        regex_literals_extract(buffer_bytes(&spelt), &regex->required, error);
    buffer_free(&spelt);
    return !failed(error);
}

static bool find_clue(struct regex *regex, gammafs_error *error)
{
    struct across_lines *across = regex->across_lines = allocate_zeroed(1, sizeof *across, error);
    if (across == NULL || !regex_reach_find_clue(regex->expression, &regex->options, &across->reach,
                                                 &across->clue, error))
        return false;
    struct pattern_options *options = &across->clue.options;
    across->clue_regex = regex_new(buffer_bytes(&across->clue.expression), options, error);
    /* A clue is longer than its expression, and so may be too large for PCRE2. */
    if (error->status == GAMMAFS_ERROR_PATTERN) {
        error_clear(error);
        options->word = options->whole_line = false;
        across->clue_regex = regex_new(bytes_of(""), options, error);
    }
    return across->clue_regex != NULL;
}

struct regex *regex_new(gammafs_bytes expression, const struct pattern_options *options,
                        gammafs_error *error)
{
    struct regex *regex = allocate(1, sizeof *regex, error);
    if (regex == NULL)
        return NULL;
    if (expression.length == 0)
        expression = bytes_of("");
    *regex = (struct regex){.typed = expression, .expression = expression, .options = *options};
    if (!compile_programs(regex, error) || !find_literals(regex, error) ||
        (options->multiline && !find_clue(regex, error))) {
        regex_free(regex);
        return NULL;
    }
    regex->required.fold |= options->fold;
    regex->resumable = is_resumable(regex->expression);
    return regex;
}

void regex_free(struct regex *regex)
{
    if (regex == NULL)
        return;
    pcre2_code_free(regex->line.code);
    pcre2_code_free(regex->proposer.code);
    pcre2_code_free(regex->longest);
    buffer_free(&regex->translation);
    regex_literals_free(&regex->required);
    if (regex->across_lines != NULL) {
        regex_free(regex->across_lines->clue_regex);
        buffer_free(&regex->across_lines->clue.expression);
    }
    free(regex->across_lines);
    free(regex);
}

gammafs_bytes regex_expression(const struct regex *regex)
{
    return regex->expression;
}

bool regex_skips_to_starts(const struct regex *regex)
{
    uint32_t kind = 0;
    pcre2_pattern_info(regex->line.code, PCRE2_INFO_FIRSTCODETYPE, &kind);
    if (kind == 1 || regex->proposer.code == NULL)
        return kind == 1;
    /* PCRE2 also tries a leading .* only at the starts of lines, but that backtracks in each. */
    pcre2_pattern_info(regex->proposer.code, PCRE2_INFO_FIRSTCODETYPE, &kind);
    return kind == 2 && regex->expression.length > 0 && regex->expression.bytes[0] == '^';
}

const struct regex_literals *regex_required(const struct regex *regex)
{
    return &regex->required;
}

const struct regex_reach *regex_reach_across_lines(const struct regex *regex)
{
    return regex->across_lines != NULL ? &regex->across_lines->reach : NULL;
}

struct regex *regex_for_lines(struct regex *regex)
{
    return regex->across_lines != NULL ? regex->across_lines->clue_regex : regex;
}
