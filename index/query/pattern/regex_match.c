/* Runs a compiled expression on a line, or on many lines to propose one. */
#include "query/pattern/regex_private.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    FIRST_STACK_BYTES = 32 << 10,
    MAX_STACK_BYTES = 256 << 20,
    MATCH_LIMIT = 10000000,
    /* One proposal covers thousands of lines, and giving up costs little, so its limit is low. */
    PROPOSAL_MATCH_LIMIT = 5000,
    LEAST_SLICED_BYTES = 512,
    FIRST_SLICE = 128,
    /* A poll for cancellation takes about as long as a match in a short line. */
    SHORT_RUNS_PER_POLL = 8,
    FIRST_WORKSPACE_COUNT = 1024, /* enough for short expressions; it doubles as needed */
    MOST_WORKSPACE_COUNT = 16 << 20
};

/* A longest run of valid UTF-8 in a text. */
struct valid_part {
    gammafs_bytes text;
    size_t start;
    size_t end;
};

struct regex_scratch {
    const struct job *job; /* or NULL */
    uint32_t short_runs;   /* of PCRE2, so far */
    pcre2_match_data *data;
    const PCRE2_SIZE *bounds; /* of the last match, in `data` */
    pcre2_match_context *line_context;
    pcre2_match_context *proposal_context;
    pcre2_jit_stack *stack; /* made when the small default one runs out */
    int *workspace;         /* of PCRE2's automaton */
    size_t workspace_count;
    struct valid_part valid_in_line;  /* the last one found, so that a line is validated once */
    struct valid_part valid_in_lines; /* of regex_propose() */
};

/* A subject is what one call of PCRE2 sees of a text. */
struct subject {
    gammafs_bytes bytes;
    size_t offset; /* in the text */
    uint32_t options;
};

struct regex_scratch *regex_scratch_new(const struct job *job, gammafs_error *error)
{
    struct regex_scratch *scratch = allocate_zeroed(1, sizeof *scratch, error);
    if (scratch == NULL)
        return NULL;
    scratch->job = job;
    scratch->data = pcre2_match_data_create(1, NULL);
    scratch->line_context = pcre2_match_context_create(NULL);
    scratch->proposal_context = pcre2_match_context_create(NULL);
    if (scratch->data == NULL || scratch->line_context == NULL ||
        scratch->proposal_context == NULL) {
        regex_scratch_free(scratch);
        fail_memory(error);
        return NULL;
    }
    scratch->bounds = pcre2_get_ovector_pointer(scratch->data);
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

void regex_scratch_forget(struct regex_scratch *scratch)
{
    scratch->valid_in_line = (struct valid_part){0};
}

/* Moves a position that lies inside a character to the end of that character. */
static size_t align_to_character(gammafs_bytes text, size_t position)
{
    if (position >= text.length || !utf8_is_continuation(text.bytes[position]))
        return position;
    for (size_t back = 1; back < UTF8_MAX_BYTES && back <= position; back++) {
        const size_t length = utf8_read(text, position - back).length;
        if (length > back)
            return position - back + length;
    }
    return position;
}

/*
 * The whole text, or in Unicode the valid UTF-8 around a position that is not inside a character.
 * PCRE2's automaton takes nothing else, and its JIT matches past the end of anything else.
 */
static inline struct subject subject_at(const struct regex *regex, struct valid_part *known,
                                        gammafs_bytes text, size_t position)
{
    if (!regex->options.unicode)
        return (struct subject){text, 0, 0};
    if (known->text.bytes != text.bytes || known->text.length != text.length ||
        position < known->start || position > known->end) {
        *known = (struct valid_part){text, position, utf8_valid_end(text, position)};
        for (size_t length = 1; length > 0; known->start -= length)
            length = utf8_read_before(text, known->start).length;
    }
    return (struct subject){{text.bytes + known->start, known->end - known->start},
                            known->start,
                            PCRE2_NO_UTF_CHECK | (known->start > 0 ? PCRE2_NOTBOL : 0) |
                                (known->end < text.length ? PCRE2_NOTEOL : 0)};
}

/* False, with `error` set, for a result of PCRE2 that is neither a match nor the lack of one. */
static bool check_result(int result, gammafs_error *error)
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

/* ---- The longest match ---- */

/* Runs PCRE2's automaton, which does not backtrack. `span` stays as it is if nothing matches. */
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
    const PCRE2_SIZE *bounds = scratch->bounds;
    if (result >= 0)
        *span = (struct regex_span){subject.offset + bounds[0], subject.offset + bounds[1]};
    return check_result(result, error);
}

/* PCRE2 calls this at the end of each match. It rejects the match, unless none can be longer. */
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
    return check_result(result, error);
}

/*
 * POSIX wants the longest of the leftmost matches, where backtracking gives the first. Both start
 * at the same place, so PCRE2's slower automaton has to run only from there. The automaton knows no
 * back references: with those, backtracking goes on through every match.
 */
bool regex_lengthen(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                    struct regex_span *span, gammafs_error *error)
{
    if (regex->longest == NULL || regex->first_is_longest || span->start == REGEX_NO_MATCH ||
        span->end == line.length)
        return true;
    struct subject subject = subject_at(regex, &scratch->valid_in_line, line, span->start);
    subject.options |= PCRE2_ANCHORED;
    return regex->refers_back ? try_every_match(regex, scratch, subject, span, error)
                              : run_automaton(regex, scratch, subject, span->start, span, error);
}

/* regex_match() without backtracking, for a POSIX expression without back references. */
static bool match_with_automaton(const struct regex *regex, struct regex_scratch *scratch,
                                 gammafs_bytes line, struct regex_span starts,
                                 struct regex_span *span, gammafs_error *error)
{
    for (size_t from = starts.start; from <= starts.end && span->start == REGEX_NO_MATCH;) {
        const struct subject subject = subject_at(regex, &scratch->valid_in_line, line, from);
        if (!run_automaton(regex, scratch, subject, from, span, error))
            return false;
        from = subject.offset + subject.bytes.length + 1;
    }
    if (span->start > starts.end)
        span->start = REGEX_NO_MATCH;
    return true;
}

/* ---- The first match ---- */

/* One search for the next match. */
struct attempt {
    const struct regex *regex;
    const struct program *program;
    struct regex_scratch *scratch;
    pcre2_match_context *context;
    struct valid_part *known;
    size_t last_start; /* in the text; at most its length */
};

static int run_once(const struct attempt *attempt, const struct subject *subject, size_t from)
{
    return (attempt->program->native ? pcre2_jit_match : pcre2_match)(
        attempt->program->code, subject->bytes.bytes, subject->bytes.length, from, subject->options,
        attempt->scratch->data, attempt->context);
}

/*
 * Nothing can cancel a call of PCRE2, whose time may be quadratic in a long subject. So each call
 * gets a slice of the starts, and the slices double to keep the calls few. A cancelled run has no
 * match, and sets `error`.
 */
static int run_in_slices(const struct attempt *attempt, const struct subject *subject, size_t from,
                         gammafs_error *error)
{
    struct regex_scratch *scratch = attempt->scratch;
    const bool is_long = subject->bytes.length > LEAST_SLICED_BYTES;
    const bool slices = attempt->regex->resumable && is_long;
    const bool polls =
        scratch->job != NULL && (is_long || scratch->short_runs++ % SHORT_RUNS_PER_POLL == 0);
    const size_t last = minimum(attempt->last_start - subject->offset, subject->bytes.length);
    int result = PCRE2_ERROR_NOMATCH;
    for (size_t slice = FIRST_SLICE; result == PCRE2_ERROR_NOMATCH; from += slice, slice *= 2) {
        if (attempt->regex->options.unicode)
            from = align_to_character(subject->bytes, from);
        if (from > last || (polls && !job_continues(scratch->job, error)))
            break;
        const size_t limit = slices ? minimum(from + slice - 1, last) : last;
        if (limit == subject->bytes.length)
            return run_once(attempt, subject, from);
        pcre2_set_offset_limit(attempt->context, limit);
        result = run_once(attempt, subject, from);
        pcre2_set_offset_limit(attempt->context, PCRE2_UNSET);
        if (limit == last)
            break;
    }
    return result;
}

/* Gives the result of PCRE2 for the first subject in the text that has a match or fails. */
static inline int run_on_text(const struct attempt *attempt, gammafs_bytes text, size_t from,
                              struct regex_span *span, gammafs_error *error)
{
    *span = (struct regex_span){REGEX_NO_MATCH, REGEX_NO_MATCH};
    if (from == 0)
        *attempt->known = (struct valid_part){0};
    while (from <= attempt->last_start && !failed(error)) {
        const struct subject subject = subject_at(attempt->regex, attempt->known, text, from);
        const size_t end = subject.offset + subject.bytes.length;
        const int result = end - from < attempt->program->least_length
                               ? PCRE2_ERROR_NOMATCH
                               : run_in_slices(attempt, &subject, from - subject.offset, error);
        if (result >= 0) {
            const PCRE2_SIZE *bounds = attempt->scratch->bounds;
            /* PCRE2 has just stored the bounds one by one, so a load of both at once would stall.
             */
            span->start = subject.offset + bounds[0];
            span->end = subject.offset + bounds[1];
        }
        if (result != PCRE2_ERROR_NOMATCH)
            return result;
        from = end + 1;
    }
    return PCRE2_ERROR_NOMATCH;
}

__attribute__((noinline)) static bool
match_in_general(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes text,
                 struct regex_span starts, struct regex_span *span, gammafs_error *error)
{
    const struct attempt attempt = {
        regex, &regex->line, scratch, scratch->line_context, &scratch->valid_in_line, starts.end};
    if (regex->options.unicode)
        starts.start = align_to_character(text, starts.start);
    int result = run_on_text(&attempt, text, starts.start, span, error);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT && scratch->stack == NULL) {
        scratch->stack = pcre2_jit_stack_create(FIRST_STACK_BYTES, MAX_STACK_BYTES, NULL);
        if (scratch->stack == NULL)
            return fail_memory(error);
        pcre2_jit_stack_assign(scratch->line_context, NULL, scratch->stack);
        result = run_on_text(&attempt, text, starts.start, span, error);
    }
    if (result < 0 && result != PCRE2_ERROR_NOMATCH && regex->longest != NULL &&
        !regex->refers_back)
        return match_with_automaton(regex, scratch, text, starts, span, error);
    return check_result(result, error);
}

/* Where matches are dense, each takes PCRE2 a few nanoseconds, so the usual case goes straight
 * there. */
bool regex_match_among(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes text,
                       struct regex_span starts, struct regex_span *span, gammafs_error *error)
{
    if (regex->line.native && !regex->options.unicode && text.length <= LEAST_SLICED_BYTES &&
        starts.end == text.length && starts.start + regex->line.least_length <= text.length &&
        scratch->short_runs % SHORT_RUNS_PER_POLL != 0) {
        scratch->short_runs++;
        const int result = pcre2_jit_match(regex->line.code, text.bytes, text.length, starts.start,
                                           0, scratch->data, scratch->line_context);
        span->start = result >= 0 ? scratch->bounds[0] : REGEX_NO_MATCH;
        span->end = result >= 0 ? scratch->bounds[1] : REGEX_NO_MATCH;
        if (result >= 0 || result == PCRE2_ERROR_NOMATCH)
            return !failed(error);
    }
    return match_in_general(regex, scratch, text, starts, span, error);
}

bool regex_match(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                 size_t from, struct regex_span *span, gammafs_error *error)
{
    return regex_match_among(regex, scratch, line, (struct regex_span){from, line.length}, span,
                             error);
}

size_t regex_propose(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes lines,
                     size_t from, bool *gave_up)
{
    if (regex->proposer.code == NULL || *gave_up)
        return from;
    const struct attempt attempt = {
        regex,       &regex->proposer, scratch, scratch->proposal_context, &scratch->valid_in_lines,
        lines.length};
    gammafs_error error;
    error_clear(&error);
    struct regex_span span;
    const int result = run_on_text(&attempt, lines, from, &span, &error);
    *gave_up = (result < 0 && result != PCRE2_ERROR_NOMATCH) || failed(&error);
    return *gave_up ? from : span.start;
}
