/* Compiles an expression with PCRE2, in the modes of a search. */
#include "query/pattern/posix.h"
#include "query/pattern/regex_state.h"
#include "query/pattern/spelling.h"
#include "support/append.h"
#include "support/bits.h"

#include <stdlib.h>

static pcre2_code *compile(const struct regex *regex, gammafs_bytes source, uint32_t options,
                           gammafs_error *error)
{
    pcre2_compile_context *context = pcre2_compile_context_create(NULL);
    int code = PCRE2_ERROR_HEAP_FAILED;
    PCRE2_SIZE offset = 0;
    pcre2_code *compiled = NULL;
    if (context != NULL) {
        pcre2_set_newline(context, PCRE2_NEWLINE_LF);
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
    const struct regex_options *modes = &regex->options;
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
           buffer_append(out, source.bytes, source.length, error) &&
           append_text(out, "\\E(?x)\n)", error);
}

void program_set(struct program *program, pcre2_code *code, bool native)
{
    pcre2_code_free(program->code);
    *program = (struct program){.code = code, .native = native};
    pcre2_pattern_info(code, PCRE2_INFO_MINLENGTH, &program->least_length);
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
    if (!regex_fit_edges(regex, error))
        return false;
    /* On its own first, or `a)(b` would pass inside the parentheses of a word. */
    if (!is_posix && (regex->options.word || regex->options.whole_line ||
                      regex->expression.bytes != regex->typed.bytes))
        pcre2_code_free(compile(regex, regex->typed, 0, error));
    if (!failed(error))
        program_set(&regex->line,
                    regex_compile(regex, regex->expression, "", PCRE2_DOLLAR_ENDONLY, error),
                    false);
    return !failed(error) && (!is_posix || regex_prepare_longest(regex, error));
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

struct regex *regex_new(gammafs_bytes expression, const struct regex_options *options,
                        gammafs_error *error)
{
    struct regex *regex = allocate(1, sizeof *regex, error);
    if (regex == NULL)
        return NULL;
    if (expression.length == 0)
        expression = bytes_of("");
    *regex = (struct regex){.typed = expression, .expression = expression, .options = *options};
    if (!compile_programs(regex, error) || !find_literals(regex, error)) {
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
    free(regex);
}

gammafs_bytes regex_expression(const struct regex *regex)
{
    return regex->expression;
}

const struct regex_literals *regex_required(const struct regex *regex)
{
    return &regex->required;
}
