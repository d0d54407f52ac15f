/* Compiles expressions with PCRE2, for single lines and for a scan over many. */
#include "content/utf8.h"
#include "query/posix.h"
#include "query/regex_state.h"
#include "query/regex_tokens.h"
#include "query/spelling.h"
#include "support/append.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    FIRST_STACK_BYTES = 32 << 10,
    MAX_STACK_BYTES = 256 << 20,
    MATCH_LIMIT = 10000000,
    /* Low, since one call covers thousands of lines, and giving up costs little. */
    PROPOSAL_MATCH_LIMIT = 5000,
    LEAST_SLICED_BYTES = 512,
    FIRST_SLICE = 128
};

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
    const char *before = "(?:";
    const char *after = "\\E)";
    if (modes->whole_line) {
        before = "^(?:";
        after = "\\E)$";
    } else if (modes->word) {
        before = modes->unicode ? "(?<!" UNICODE_WORD_CLASS ")(?:" : "(?<!\\w)(?:";
        after = modes->unicode ? "\\E)(?!" UNICODE_WORD_CLASS ")" : "\\E)(?!\\w)";
    } else if (tail[0] == '\0') {
        return compile(regex, source, options, error);
    }
    struct buffer wrapped = {0};
    pcre2_code *code = NULL;
    if (append_text(&wrapped, before, error) &&
        buffer_append(&wrapped, source.bytes, source.length, error) &&
        append_text(&wrapped, after, error) && append_text(&wrapped, tail, error))
        code = compile(regex, buffer_bytes(&wrapped), options, error);
    buffer_free(&wrapped);
    return code;
}

/* Bytes that are not UTF-8 then match nothing, and end no search. */
static pcre2_code *compile_for_files(const struct regex *regex, gammafs_bytes source,
                                     uint32_t options, gammafs_error *error)
{
    return regex_compile(regex, source, "",
                         options | (regex->options.unicode ? PCRE2_MATCH_INVALID_UTF : 0), error);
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
    } else if (regex->options.word || regex->options.whole_line) {
        /* On its own first, or `a)(b` would pass inside the parentheses of a word. */
        pcre2_code_free(compile(regex, regex->expression, 0, error));
    }
    if (!failed(error))
        regex->line.code = compile_for_files(regex, regex->expression, PCRE2_DOLLAR_ENDONLY, error);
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
               buffer_append(out, source.bytes + 2, source.length - 2, error);
    }
    return append_text(out, "(?:(?!\\n)", error) &&
           buffer_append(out, source.bytes, source.length, error) && append_text(out, ")", error);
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
    for (struct token token = token_next(&tokenizer); token.kind != TOKEN_END;
         token = token_next(&tokenizer)) {
        if (token.kind == TOKEN_UNKNOWN || token.sees_subject ||
            (token.kind == TOKEN_CHARACTER && token.takes_newline))
            return false;
        if (!token.takes_newline)
            continue;
        const gammafs_bytes source = {expression.bytes + token.start, token.end - token.start};
        if (!buffer_append(out, expression.bytes + copied, token.start - copied, error) ||
            !append_without_newline(out, source, error))
            return false;
        copied = token.end;
    }
    return buffer_append(out, expression.bytes + copied, expression.length - copied, error);
}

/* Without the JIT, which a system may forbid, the interpreter gives the same matches. */
static void make_native(struct program *program)
{
    size_t size = 0;
    program->native = program->code != NULL &&
                      pcre2_jit_compile(program->code, PCRE2_JIT_COMPLETE) == 0 &&
                      pcre2_pattern_info(program->code, PCRE2_INFO_JITSIZE, &size) == 0 && size > 0;
}

bool regex_accelerate(struct regex *regex, bool scanning, gammafs_error *error)
{
    make_native(&regex->line);
    /* pcre2_jit_match() ignores a leading (*NOTEMPTY). pcre2_match() runs the same machine code. */
    if (regex->expression.length >= 2 && memcmp(regex->expression.bytes, "(*", 2) == 0)
        regex->line.native = false;
    struct buffer confined = {0};
    /* Lines in another encoding match only once each is decoded. */
    if (scanning && regex->proposer.code == NULL && regex->options.encoding == NULL &&
        confine_to_lines(regex, &confined, error)) {
        regex->proposer.code =
            compile_for_files(regex, buffer_bytes(&confined), PCRE2_MULTILINE, error);
        /* The rewritten form may be too large for PCRE2; then every line is tried. */
        if (error->status == GAMMAFS_ERROR_PATTERN)
            error_clear(error);
        make_native(&regex->proposer);
    }
    buffer_free(&confined);
    return !failed(error);
}

struct regex_scratch *regex_scratch_new(gammafs_error *error)
{
    struct regex_scratch *scratch = allocate_zeroed(1, sizeof *scratch, error);
    if (scratch == NULL)
        return NULL;
    scratch->data = pcre2_match_data_create(1, NULL);
    scratch->line_context = pcre2_match_context_create(NULL);
    scratch->proposal_context = pcre2_match_context_create(NULL);
    if (scratch->data == NULL || scratch->line_context == NULL ||
        scratch->proposal_context == NULL) {
        regex_scratch_free(scratch);
        fail_memory(error);
        return NULL;
    }
    pcre2_set_match_limit(scratch->line_context, MATCH_LIMIT);
    pcre2_set_heap_limit(scratch->line_context, MAX_STACK_BYTES >> 10);
    pcre2_set_match_limit(scratch->proposal_context, PROPOSAL_MATCH_LIMIT);
    return scratch;
}

void regex_scratch_free(struct regex_scratch *scratch)
{
    if (scratch == NULL)
        return;
    pcre2_match_data_free(scratch->data);
    pcre2_match_context_free(scratch->line_context);
    pcre2_match_context_free(scratch->proposal_context);
    pcre2_jit_stack_free(scratch->stack);
    free(scratch->workspace);
    free(scratch);
}

void regex_scratch_watch(struct regex_scratch *scratch, const struct job *job)
{
    scratch->job = job;
}

static int run_once(const struct program *program, gammafs_bytes subject, size_t from,
                    pcre2_match_data *data, pcre2_match_context *context)
{
    if (program->native)
        return pcre2_jit_match(program->code, subject.bytes, subject.length, from, 0, data,
                               context);
    return pcre2_match(program->code, subject.bytes, subject.length, from, 0, data, context);
}

/*
 * Nothing can cancel a call of PCRE2, whose time may be quadratic in a long subject. So each call
 * gets a slice of the starts, and the slices double to keep the calls few. A cancelled run has no
 * match, and sets `error`.
 */
static int run(const struct regex *regex, const struct program *program,
               const struct regex_scratch *scratch, gammafs_bytes subject, size_t from,
               gammafs_error *error)
{
    pcre2_match_context *context =
        program == &regex->line ? scratch->line_context : scratch->proposal_context;
    const bool slices = regex->resumable && subject.length > LEAST_SLICED_BYTES;
    int result = PCRE2_ERROR_NOMATCH;
    for (size_t slice = FIRST_SLICE; result == PCRE2_ERROR_NOMATCH; from += slice, slice *= 2) {
        if (scratch->job != NULL && !job_continues(scratch->job, error))
            break;
        while (regex->options.unicode && from > 0 && from < subject.length &&
               utf8_is_continuation(subject.bytes[from]) && subject.bytes[from - 1] >= ASCII_END)
            from++;
        if (!slices || from + slice > subject.length)
            return run_once(program, subject, from, scratch->data, context);
        pcre2_set_offset_limit(context, from + slice - 1);
        result = run_once(program, subject, from, scratch->data, context);
        pcre2_set_offset_limit(context, PCRE2_UNSET);
    }
    return result;
}

bool regex_match(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                 size_t from, struct regex_span *span, gammafs_error *error)
{
    if (from == 0)
        scratch->valid.end = 0;
    int result = run(regex, &regex->line, scratch, line, from, error);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT && scratch->stack == NULL) {
        scratch->stack = pcre2_jit_stack_create(FIRST_STACK_BYTES, MAX_STACK_BYTES, NULL);
        if (scratch->stack == NULL)
            return fail_memory(error);
        pcre2_jit_stack_assign(scratch->line_context, NULL, scratch->stack);
        result = run(regex, &regex->line, scratch, line, from, error);
    }
    *span = (struct regex_span){REGEX_NO_MATCH, REGEX_NO_MATCH};
    if (result >= 0) {
        const PCRE2_SIZE *bounds = pcre2_get_ovector_pointer(scratch->data);
        *span = (struct regex_span){bounds[0], bounds[1]};
        return true;
    }
    if (result != PCRE2_ERROR_NOMATCH && regex->longest != NULL && !regex->refers_back)
        return regex_match_steadily(regex, scratch, line, from, span, error);
    return regex_check_result(result, error);
}

bool regex_check_result(int result, gammafs_error *error)
{
    if (result >= 0 || result == PCRE2_ERROR_NOMATCH)
        return !failed(error);
    if (result == PCRE2_ERROR_NOMEMORY)
        return fail_memory(error);
    PCRE2_UCHAR cause[256] = "";
    pcre2_get_error_message(result, cause, sizeof cause);
    return fail(error, GAMMAFS_ERROR_LIMIT, "the regular expression is too costly for PCRE2: %s",
                (const char *)cause);
}

size_t regex_propose(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes lines,
                     size_t from, bool *gave_up)
{
    if (regex->proposer.code == NULL || *gave_up)
        return from;
    gammafs_error error;
    error_clear(&error);
    const int result = run(regex, &regex->proposer, scratch, lines, from, &error);
    if (result >= 0)
        return pcre2_get_ovector_pointer(scratch->data)[0];
    *gave_up = result != PCRE2_ERROR_NOMATCH || failed(&error);
    return *gave_up ? from : REGEX_NO_MATCH;
}
