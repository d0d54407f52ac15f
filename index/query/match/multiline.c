/*
 * The matcher of expressions that may match across lines. It takes a whole file as one subject, so
 * the candidates only tell which files to read, and which terms to run in them.
 */
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "query/pattern/regex.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

/* PCRE2 needs the file in one piece. */
#define MAX_FILE_BYTES (UINT64_C(2) << 30)

enum {
    /* A scan reads this much in the time that it takes to locate a candidate. */
    CANDIDATE_BYTES = 128
};

struct multiline_scratch {
    struct regex_scratch *regex;
    struct regex_span *next_matches; /* one for each term */
    struct buffer decoded;
};

/* A file as the expressions see it. */
struct matched_file {
    gammafs_bytes bytes;
    gammafs_bytes text; /* the bytes, or with an encoding a copy in which every line is UTF-8 */
    size_t mark_length; /* of a byte-order mark at the start of the text */
};

/* A place in both the text and the bytes of a file. */
struct file_cursor {
    size_t index;    /* in the text */
    size_t offset;   /* in the bytes */
    size_t line_end; /* the offset after the line that `is_decoded` describes */
    bool is_decoded; /* each byte of that line is one character of the text */
};

/* ---- Compiling, which is as for single lines: the plan's options make the difference ---- */

static bool compile(struct plan *plan, gammafs_error *error)
{
    return expression_matcher.compile(plan, error);
}

static void free_compiled(struct plan *plan)
{
    expression_matcher.free_compiled(plan);
}

static gammafs_bytes expression_of(const struct term *term)
{
    return regex_expression(term->compiled);
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (number == plan->term_count)
        return false;
    const struct regex_literals *required = regex_required(plan->terms[number].compiled);
    *seed = (struct seed){
        .tag = number, .required = required, .fold = required->fold, .spans_lines = true};
    return true;
}

static bool prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error)
{
    (void)kernels;
    (void)first_untagged;
    for (size_t term = 0; term < plan->term_count; term++) {
        if (!regex_accelerate(plan->terms[term].compiled, false, error))
            return false;
    }
    return true;
}

static void free_scratch(void *context)
{
    struct multiline_scratch *scratch = context;
    regex_scratch_free(scratch->regex);
    free(scratch->next_matches);
    buffer_free(&scratch->decoded);
}

/* ---- The text of a file ---- */

/* The bytes from `offset` to the end of that line, with its newline. */
static gammafs_bytes rest_of_line(gammafs_bytes bytes, size_t offset)
{
    const uint8_t *start = bytes.bytes + offset;
    const uint8_t *newline = memchr(start, '\n', bytes.length - offset);
    return (gammafs_bytes){start,
                           newline == NULL ? bytes.length - offset : (size_t)(newline - start) + 1};
}

static bool decode_lines(const struct encoding *encoding, gammafs_bytes bytes, struct buffer *text,
                         gammafs_error *error)
{
    text->length = 0;
    for (size_t offset = 0; offset < bytes.length;) {
        const gammafs_bytes line = rest_of_line(bytes, offset);
        if (!(utf8_is_valid(line) ? append_bytes(text, line.bytes, line.length, error)
                                  : encoding_decode(encoding, line, text, error)))
            return false;
        offset += line.length;
    }
    return true;
}

static bool load_file(struct finder *finder, struct matched_file *file, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const struct encoding *encoding = finder->plan->options.encoding;
    const uint64_t size = finder->content->size;
    if (size > MAX_FILE_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "the file is larger than %" PRIu64
                    " GiB, the limit for an expression across lines",
                    MAX_FILE_BYTES >> 30);
    file->text = file->bytes = (gammafs_bytes){reader_range(&finder->reader, 0, size, error), size};
    if (file->bytes.bytes == NULL)
        return false;
    finder->bytes_scanned += size;
    if (encoding != NULL && !utf8_is_valid(file->bytes)) {
        if (!decode_lines(encoding, file->bytes, &scratch->decoded, error))
            return false;
        file->text = buffer_bytes(&scratch->decoded);
    }
    file->mark_length = utf8_mark_length(file->text);
    return true;
}

/* Moves the cursor forward to an index of the text, and gives the offset of that place. */
static size_t offset_of(const struct matched_file *file, struct file_cursor *cursor, size_t index)
{
    if (file->text.bytes == file->bytes.bytes)
        return index;
    for (; cursor->index < index; cursor->index++) {
        const bool continues = utf8_is_continuation(file->text.bytes[cursor->index]);
        if (cursor->is_decoded && continues)
            continue;
        if (cursor->offset == cursor->line_end) {
            const gammafs_bytes line = rest_of_line(file->bytes, cursor->offset);
            cursor->line_end += line.length;
            cursor->is_decoded = !utf8_is_valid(line);
        }
        cursor->offset++;
    }
    return cursor->offset;
}

/* ---- The matches of all terms, merged by their starts ---- */

/* Finds the first match of a term at or after `from`. */
static bool match_from(struct finder *finder, const struct matched_file *file, size_t term,
                       size_t from, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const struct regex *regex = finder->plan->terms[term].compiled;
    const size_t start = regex_part_of_line(regex, file->text, file->mark_length).start;
    const gammafs_bytes text = {file->text.bytes + start, file->text.length - start};
    struct regex_span *span = &scratch->next_matches[term];
    if (!regex_match(regex, scratch->regex, text, excess(from, start), span, error) ||
        !regex_lengthen(regex, scratch->regex, text, span, error))
        return false;
    if (span->start != REGEX_NO_MATCH)
        *span = (struct regex_span){start + span->start, start + span->end};
    return true;
}

/* Finds the first match of each term that the candidates name, or in a scan of every term. */
static bool start_terms(struct finder *finder, const struct matched_file *file,
                        gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const size_t count = finder->plan->term_count;
    if (scratch->regex == NULL)
        scratch->regex = regex_scratch_new(finder->job, error);
    if (scratch->next_matches == NULL)
        scratch->next_matches = allocate(count, sizeof *scratch->next_matches, error);
    if (scratch->regex == NULL || scratch->next_matches == NULL)
        return false;
    const size_t first_untagged = finder->keys == NULL ? 0 : finder->candidates->first_untagged;
    for (size_t term = 0; term < count; term++)
        scratch->next_matches[term].start = term < first_untagged ? REGEX_NO_MATCH : 0;
    for (size_t key = 0; finder->keys != NULL && key < finder->key_count; key++) {
        if (finder_tag(finder, key) < count)
            scratch->next_matches[finder_tag(finder, key)].start = 0;
    }
    for (size_t term = 0; term < count; term++) {
        if (scratch->next_matches[term].start == 0 && !match_from(finder, file, term, 0, error))
            return false;
    }
    return true;
}

/* The term whose match comes first. Where matches may not overlap, the longest wins a tie. */
static size_t leading_term(const struct finder *finder)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const struct regex_span *spans = scratch->next_matches;
    size_t leader = 0;
    for (size_t term = 1; term < finder->plan->term_count; term++) {
        if (spans[term].start < spans[leader].start ||
            (spans[term].start == spans[leader].start && spans[term].start != REGEX_NO_MATCH &&
             finder->plan->disjoint && spans[term].end > spans[leader].end))
            leader = term;
    }
    return leader;
}

/* Moves the leader on, and where matches may not overlap, the terms that its match covers. */
static bool pass_match(struct finder *finder, const struct matched_file *file, size_t leader,
                       gammafs_error *error)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const struct regex_span *spans = scratch->next_matches;
    const size_t from = maximum(spans[leader].end, spans[leader].start + 1);
    if (!finder->plan->disjoint)
        return match_from(finder, file, leader, from, error);
    for (size_t term = 0; term < finder->plan->term_count; term++) {
        if (spans[term].start < from && !match_from(finder, file, term, from, error))
            return false;
    }
    return true;
}

/* The offset after the line that holds `offset`. A last line without newline holds its own end. */
static size_t offset_after_line(gammafs_bytes bytes, size_t offset)
{
    const size_t end = offset + rest_of_line(bytes, offset).length;
    return end + (bytes.bytes[end - 1] != '\n');
}

/* Completes the place of a match where only sequences are searched. The caller checks `error`. */
static bool is_hit(const struct finder *finder, struct location *place, gammafs_error *error)
{
    const struct content *content = finder->content;
    return !finder->plan->sequences_only ||
           (place->length > 0 &&
            content->transform->functions->complete_location(content, place, error) &&
            place->in_sequence);
}

/* An empty match is reported only to select its line, so only if no match has touched that line. */
static enum flow report_matches(struct finder *finder, const struct matched_file *file,
                                gammafs_error *error)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const size_t lines_end = offset_after_line(file->bytes, file->bytes.length - 1);
    struct file_cursor cursor = {0};
    size_t untouched = 0; /* the start of the line after those that the matches have touched */
    for (;;) {
        const size_t term = leading_term(finder);
        const struct regex_span span = scratch->next_matches[term];
        if (span.start == REGEX_NO_MATCH)
            return FLOW_CONTINUE;
        const size_t start = offset_of(file, &cursor, span.start);
        struct file_cursor ahead = cursor;
        const size_t length = excess(offset_of(file, &ahead, span.end), start);
        struct match match = {.term = &finder->plan->terms[term],
                              .location = {.offset = start, .length = length},
                              .distances = {0, NO_DISTANCE}};
        if ((length > 0 || (start >= untouched && start < lines_end)) &&
            is_hit(finder, &match.location, error)) {
            const size_t last = start + excess(length, 1);
            if (last >= untouched)
                untouched = offset_after_line(file->bytes, last);
            const enum flow flow = finder_report(finder, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        if (failed(error) || !pass_match(finder, file, term, error))
            return FLOW_FAILED;
    }
}

static enum flow find_in_file(struct finder *finder, uint64_t from, uint64_t to,
                              gammafs_error *error)
{
    if (from == to)
        return FLOW_CONTINUE;
    struct matched_file file = {0};
    return load_file(finder, &file, error) && start_terms(finder, &file, error)
               ? report_matches(finder, &file, error)
               : FLOW_FAILED;
}

static bool complete(struct finder *finder, struct match *match, gammafs_error *error)
{
    return expression_matcher.complete(finder, match, error);
}

const struct matcher multiline_matcher = {
    .language = LANGUAGE_EXPRESSION,
    .unit = UNIT_FILE,
    .costs = {.candidate_bytes = CANDIDATE_BYTES, .reads_candidates = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .expression = expression_of,
    .get_seed = get_seed,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct multiline_scratch),
    .free_scratch = free_scratch,
    .find = find_in_file,
    .complete = complete,
};
