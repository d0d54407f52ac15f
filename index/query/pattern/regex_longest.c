/*
 * POSIX wants the longest of the leftmost matches, where backtracking gives the first. Both start
 * at the same place, so PCRE2's slower automaton has to run only from there. It knows no back
 * references: with those, backtracking goes on through every match.
 */
#include "query/pattern/regex_state.h"
#include "query/pattern/regex_tokens.h"
#include "support/bits.h"

enum {
    FIRST_WORKSPACE_COUNT = 1024, /* enough for short expressions; it doubles as needed */
    MOST_WORKSPACE_COUNT = 16 << 20
};

/* Where the only choice is how often one character repeats, the greedy choice is the longest. */
static bool has_one_choice(const struct regex *regex)
{
    struct tokenizer tokenizer = {.expression = regex->expression,
                                  .unicode = regex->options.unicode};
    bool may_repeat = false;
    bool has_repeat = false;
    for (struct token token = token_next(&tokenizer); token.kind != TOKEN_END;
         token = token_next(&tokenizer)) {
        const bool repeats = token.kind >= TOKEN_OPTIONAL;
        if (token.kind == TOKEN_UNKNOWN || token.kind == TOKEN_OR || (repeats && !may_repeat))
            return false;
        has_repeat |= repeats;
        may_repeat = !has_repeat && (token.kind == TOKEN_CHARACTER || token.kind == TOKEN_WILDCARD);
    }
    return true;
}

bool regex_prepare_longest(struct regex *regex, gammafs_error *error)
{
    uint32_t references = 0;
    pcre2_pattern_info(regex->line.code, PCRE2_INFO_BACKREFMAX, &references);
    regex->refers_back = references > 0;
    regex->first_is_longest = !regex->refers_back && has_one_choice(regex);
    regex->longest = regex_compile(regex, regex->expression, regex->refers_back ? "(?C)" : "",
                                   PCRE2_DOLLAR_ENDONLY | PCRE2_NO_AUTO_POSSESS, error);
    return regex->longest != NULL;
}

/* Leaves `span` alone where nothing matches. */
static bool run_automaton(const struct regex *regex, struct regex_scratch *scratch,
                          struct subject subject, size_t from, struct regex_span *span,
                          gammafs_error *error)
{
    int result = PCRE2_ERROR_DFA_WSSIZE;
    for (size_t count = FIRST_WORKSPACE_COUNT;
         result == PCRE2_ERROR_DFA_WSSIZE && count <= MOST_WORKSPACE_COUNT;
         count = 2 * scratch->workspace_count) {
        if (!reserve(&scratch->workspace, &scratch->workspace_count, count, sizeof(int), error))
            return false;
        result =
            pcre2_dfa_match(regex->longest, subject.bytes.bytes, subject.bytes.length,
                            from - subject.offset, subject.options, scratch->data,
                            scratch->line_context, scratch->workspace, scratch->workspace_count);
    }
    const PCRE2_SIZE *bounds = pcre2_get_ovector_pointer(scratch->data);
    if (result >= 0)
        *span = (struct regex_span){subject.offset + bounds[0], subject.offset + bounds[1]};
    return regex_check_result(result, error);
}

/* Called at the end of each match. It rejects the match, unless none can be longer. */
static int note_end(pcre2_callout_block *block, void *context)
{
    size_t *end = context;
    *end = maximum(*end, block->current_position);
    return block->current_position < block->subject_length;
}

static bool try_every_match(const struct regex *regex, struct regex_scratch *scratch,
                            struct subject subject, struct regex_span *span, gammafs_error *error)
{
    size_t end = span->end - subject.offset;
    pcre2_set_callout(scratch->line_context, note_end, &end);
    const int result = pcre2_match(regex->longest, subject.bytes.bytes, subject.bytes.length,
                                   span->start - subject.offset, subject.options, scratch->data,
                                   scratch->line_context);
    pcre2_set_callout(scratch->line_context, NULL, NULL);
    span->end = subject.offset + end;
    return regex_check_result(result, error);
}

bool regex_lengthen(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                    struct regex_span *span, gammafs_error *error)
{
    if (regex->longest == NULL || regex->first_is_longest || span->start == REGEX_NO_MATCH ||
        span->end == line.length)
        return true;
    struct subject subject = regex_subject_at(regex, &scratch->valid_in_line, line, span->start);
    subject.options |= PCRE2_ANCHORED;
    return regex->refers_back ? try_every_match(regex, scratch, subject, span, error)
                              : run_automaton(regex, scratch, subject, span->start, span, error);
}

bool regex_match_steadily(const struct regex *regex, struct regex_scratch *scratch,
                          gammafs_bytes line, size_t from, struct regex_span *span,
                          gammafs_error *error)
{
    while (from <= line.length && span->start == REGEX_NO_MATCH) {
        const struct subject subject = regex_subject_at(regex, &scratch->valid_in_line, line, from);
        if (!run_automaton(regex, scratch, subject, from, span, error))
            return false;
        from = subject.offset + subject.bytes.length + 1;
    }
    return true;
}
