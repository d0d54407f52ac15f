/*
 * The matcher of expressions that may match across lines. A candidate tells on which lines a match
 * of its term may start, and the reach of the term tells how many lines PCRE2 must see around
 * those. What it finds there is what it would find in the whole file.
 */
#include "query/lookup/seeds.h"
#include "query/match/expressions.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

/* PCRE2 needs its subject in one piece. */
#define MAX_SUBJECT_BYTES (UINT64_C(2) << 30)
#define NO_PASSAGE SIZE_MAX

enum {
    /* A scan reads this much in the time that it takes to fetch and match a candidate's lines. */
    CANDIDATE_BYTES = 512
};

/* Whole lines of a file in which one term is tried. */
struct passage {
    size_t term;
    uint64_t first_start; /* of a match */
    uint64_t last_start;
    uint64_t from; /* attempts from those starts see no more than the bytes [from, to) */
    uint64_t to;
    size_t next; /* the term's next passage in the same subject */
};

struct term_cursor {
    /* The term's latest passage while those are listed, and then the one that it has come to. */
    size_t passage;
    struct regex_span match; /* its next one in the subject */
};

struct multiline_scratch {
    struct expression_scratch lines; /* `active` has the terms of the subject */
    struct term_cursor *cursors;     /* one for each term */
    struct passage *passages;        /* of the open content */
    size_t passage_count;
    size_t passage_capacity;
};

/* Passages that overlap, as the expressions see them. */
struct subject {
    uint64_t offset; /* in the file */
    gammafs_bytes bytes;
    gammafs_bytes text; /* the bytes, or with an encoding a copy in which every line is UTF-8 */
    size_t mark_length; /* of a byte-order mark at the start of the file's text */
};

/* A place in both the text and the bytes of a subject. */
struct subject_cursor {
    size_t index;    /* in the text */
    size_t offset;   /* in the bytes */
    size_t line_end; /* the offset after the line that `is_decoded` describes */
    bool is_decoded; /* each byte of that line is one character of the text */
};

/* ---- Compiling, which is as for single lines: the plan's options make the difference ---- */

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (!expression_matcher.get_seed(plan, number, seed))
        return false;
    seed->spans_lines = true;
    return true;
}

static bool prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error)
{
    for (size_t term = 0; term < plan->term_count; term++) {
        if (!regex_accelerate(plan->terms[term].compiled, false, error))
            return false;
    }
    return plan->term_count == 1 ||
           expression_matcher.prepare(plan, kernels, first_untagged, error);
}

static void free_scratch(void *context)
{
    struct multiline_scratch *scratch = context;
    expression_matcher.free_scratch(&scratch->lines);
    free(scratch->cursors);
    free(scratch->passages);
}

/* ---- The passages of a file ---- */

/* Whether the line [start, end) counts against the reach of a term. The caller checks `error`. */
static bool takes_a_break(struct finder *finder, const struct regex_reach *reach, uint64_t start,
                          uint64_t end, gammafs_error *error)
{
    if (!reach->free_bytes['\n'])
        return true;
    for (gammafs_bytes piece; start < end; start += piece.length) {
        piece = reader_piece(&finder->reader, start, end, error);
        for (size_t index = 0; index < piece.length; index++) {
            if (!reach->free_bytes[piece.bytes[index]])
                return true;
        }
        if (piece.bytes == NULL)
            return true;
    }
    return false;
}

/* From the start of a line, back over so many breaks to the start of another, at least `floor`. */
static uint64_t go_back(struct finder *finder, const struct regex_reach *reach, uint64_t breaks,
                        uint64_t start, uint64_t floor, gammafs_error *error)
{
    if (breaks == 0 || reach->has_free_lines_only)
        return breaks == 0 ? start : floor;
    floor = maximum(floor, excess(start, reach->bytes));
    while (start > floor && !failed(error)) {
        const uint64_t previous = reader_line_start(&finder->reader, start - 1, error);
        if (takes_a_break(finder, reach, previous, start, error) && breaks-- == 0)
            break;
        start = previous;
    }
    return start;
}

/* The end of the last line that an attempt can see from the line [start, end), with newlines. */
static uint64_t go_on(struct finder *finder, const struct regex_reach *reach, uint64_t start,
                      uint64_t end, gammafs_error *error)
{
    const uint64_t size = finder->content->size;
    const uint64_t ceiling = end + minimum(reach->bytes, size - end);
    if (reach->has_free_lines_only && ceiling == size)
        return size;
    for (uint64_t breaks = reach->breaks; end < ceiling && !failed(error);) {
        if (takes_a_break(finder, reach, start, end, error) && breaks-- == 0)
            break;
        start = end;
        end = minimum(reader_line_end(&finder->reader, start, error) + 1, size);
    }
    return end;
}

static bool add_passage(struct multiline_scratch *scratch, struct passage passage,
                        gammafs_error *error)
{
    if (!reserve(&scratch->passages, &scratch->passage_capacity, scratch->passage_count + 1,
                 sizeof passage, error))
        return false;
    scratch->cursors[passage.term].passage = scratch->passage_count;
    scratch->passages[scratch->passage_count++] = passage;
    return true;
}

/* A byte on a line that a match of a term may touch. Those of one term ascend. */
struct lead {
    size_t term;
    uint64_t offset;
    bool is_clue; /* the term's clue may match on that line */
};

/* Gives a lead a passage, or extends the term's latest passage over it. */
static bool follow_lead(struct finder *finder, struct lead lead, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const struct regex_reach *reach =
        regex_reach_across_lines(finder->plan->terms[lead.term].compiled);
    const size_t number = scratch->cursors[lead.term].passage;
    struct passage *latest = number == NO_PASSAGE ? NULL : &scratch->passages[number];
    if (latest != NULL && lead.offset <= latest->last_start)
        return true;
    /* Close leads would each walk the same lines, so a passage grows by all that it has seen. */
    const bool extends = latest != NULL && lead.offset < latest->to;
    const uint64_t offset = extends ? latest->to - 1 : lead.offset;
    const uint64_t start = reader_line_start(&finder->reader, offset, error);
    const uint64_t end = reader_line_end(&finder->reader, offset, error);
    struct passage passage = {.term = lead.term, .last_start = end, .next = NO_PASSAGE};
    if (!extends) {
        passage.from = passage.first_start =
            go_back(finder, reach, lead.is_clue ? reach->breaks_before_clue : reach->breaks, start,
                    latest != NULL ? latest->last_start + 1 : 0, error);
        if (reach->looks_behind_line)
            passage.from = go_back(finder, reach, reach->breaks, passage.from, 0, error);
    }
    passage.to = go_on(finder, reach, start, minimum(end + 1, finder->content->size), error);
    if (!extends)
        return !failed(error) && add_passage(scratch, passage, error);
    latest->last_start = passage.last_start;
    latest->to = passage.to;
    return !failed(error);
}

static bool follow_candidates(struct finder *finder, gammafs_error *error)
{
    for (size_t key = 0; key < finder->key_count; key++) {
        const struct lead lead = {finder_tag(finder, key), finder_text_offset(finder, key),
                                  candidates_line(finder->candidates, finder->keys[key]).length >
                                      0};
        if (lead.offset < finder->content->size && !follow_lead(finder, lead, error))
            return false;
    }
    return true;
}

/* Whether the candidates of the open content are places in the file, and each names its term. */
static bool has_leads(const struct finder *finder)
{
    if (finder->keys == NULL || finder->content->transform != NULL)
        return false;
    for (size_t key = 0; key < finder->key_count; key++) {
        if (finder_tag(finder, key) == finder->plan->term_count)
            return false;
    }
    return true;
}

static const uint8_t *read_subject(struct finder *finder, uint64_t from, uint64_t to,
                                   gammafs_error *error)
{
    if (to - from <= MAX_SUBJECT_BYTES)
        return reader_range(&finder->reader, from, to, error);
    fail(error, GAMMAFS_ERROR_LIMIT,
         "the file is larger than %" PRIu64 " GiB, the limit for an expression across lines",
         MAX_SUBJECT_BYTES >> 30);
    return NULL;
}

/* One scan for the clues of all terms spares each term its own. The reader keeps the whole file. */
static bool scan_for_clues(struct finder *finder, gammafs_error *error)
{
    struct expression_scratch *lines = finder->scratch;
    const struct expression_sets *sets = finder->plan->compiled;
    const uint64_t size = finder->content->size;
    const gammafs_bytes file = {read_subject(finder, 0, size, error), size};
    if (file.bytes == NULL ||
        !expressions_start_scan(lines, &lines->scan, sets->all, finder->job, error) ||
        !regex_scan_start(lines->scan, file, error))
        return false;
    /* The scan would miss a clue that has to follow a byte-order mark. */
    for (size_t term = 0; utf8_mark_length(file) > 0 && term < finder->plan->term_count; term++) {
        if (!follow_lead(finder, (struct lead){term, 0, true}, error))
            return false;
    }
    for (struct proposed_line line; regex_scan_next(lines->scan, &line, error);) {
        for (size_t index = 0; index < line.members->count; index++) {
            const struct lead lead = {line.members->values[index], line.start, true};
            if (!follow_lead(finder, lead, error))
                return false;
        }
    }
    return !failed(error);
}

static int compare_passages(const void *first, const void *second)
{
    const struct passage *one = first;
    const struct passage *other = second;
    if (one->from != other->from)
        return one->from < other->from ? -1 : 1;
    return (one->first_start > other->first_start) - (one->first_start < other->first_start);
}

/* Lists the passages of the open content in file order, and leaves each cursor without one. */
static bool list_passages(struct finder *finder, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const struct plan *plan = finder->plan;
    const uint64_t size = finder->content->size;
    const bool is_led = has_leads(finder);
    scratch->passage_count = 0;
    finder->bytes_scanned += is_led ? 0 : size;
    if (is_led) {
        follow_candidates(finder, error);
    } else if (plan->term_count > 1 && plan->options.encoding == NULL) {
        scan_for_clues(finder, error);
    } else {
        for (size_t term = 0; term < plan->term_count && !failed(error); term++)
            add_passage(scratch, (struct passage){term, 0, size, 0, size, NO_PASSAGE}, error);
    }
    for (size_t index = 0; index < scratch->passage_count; index++)
        scratch->cursors[scratch->passages[index].term].passage = NO_PASSAGE;
    if (scratch->passage_count > 1)
        qsort(scratch->passages, scratch->passage_count, sizeof *scratch->passages,
              compare_passages);
    return !failed(error);
}

/* ---- The text of a subject ---- */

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

/*
 * Loads the lines [from, to). The newline before them hides the start of the subject from \A, and
 * with `hides_end` the byte after them hides its end from \Z.
 */
static bool load_subject(struct finder *finder, struct interval lines, bool hides_end,
                         struct subject *subject, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct encoding *encoding = finder->plan->options.encoding;
    const uint64_t from = excess(lines.start, 1);
    const uint64_t to = minimum(lines.end + hides_end, finder->content->size);
    const gammafs_bytes bytes = {read_subject(finder, from, to, error), to - from};
    if (bytes.bytes == NULL)
        return false;
    *subject = (struct subject){.offset = from, .bytes = bytes, .text = bytes};
    if (encoding != NULL && !utf8_is_valid(bytes)) {
        if (!decode_lines(encoding, bytes, &scratch->decoded, error))
            return false;
        subject->text = buffer_bytes(&scratch->decoded);
    }
    subject->mark_length = utf8_mark_length(subject->text);
    regex_scratch_forget(scratch->regex);
    return true;
}

/* Gives the index in the text of an offset in the file, at a line's end or start, past `cursor`. */
static size_t index_of(const struct subject *subject, struct subject_cursor *cursor,
                       uint64_t offset)
{
    offset -= subject->offset;
    if (subject->text.bytes == subject->bytes.bytes)
        return offset;
    while (cursor->offset < offset) {
        const size_t bytes = rest_of_line(subject->bytes, cursor->offset).length;
        const size_t text = rest_of_line(subject->text, cursor->index).length;
        /* Only the newline of the line is left after an offset inside it. */
        const size_t left = excess(cursor->offset + bytes, offset);
        cursor->offset += bytes - left;
        cursor->index += text - left;
    }
    return cursor->index;
}

/* Moves the cursor forward to an index of the text, and gives the offset of that place. */
static size_t offset_of(const struct subject *subject, struct subject_cursor *cursor, size_t index)
{
    if (subject->text.bytes == subject->bytes.bytes)
        return index;
    for (; cursor->index < index; cursor->index++) {
        const bool continues = utf8_is_continuation(subject->text.bytes[cursor->index]);
        if (cursor->is_decoded && continues)
            continue;
        if (cursor->offset == cursor->line_end) {
            const gammafs_bytes line = rest_of_line(subject->bytes, cursor->offset);
            cursor->line_end += line.length;
            cursor->is_decoded = !utf8_is_valid(line);
        }
        cursor->offset++;
    }
    return cursor->offset;
}

/* ---- The matches of all terms, merged by their starts ---- */

/* Finds the first match of a term at or after `from`, in the passages that it has left. */
static bool match_from(struct finder *finder, const struct subject *subject, size_t term,
                       size_t from, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    struct term_cursor *cursor = &scratch->cursors[term];
    const struct regex *regex = finder->plan->terms[term].compiled;
    const size_t start = regex_part_of_line(regex, subject->text, subject->mark_length).start;
    const gammafs_bytes text = {subject->text.bytes + start, subject->text.length - start};
    struct regex_span *span = &cursor->match;
    span->start = REGEX_NO_MATCH;
    while (cursor->passage != NO_PASSAGE) {
        const struct passage *passage = &scratch->passages[cursor->passage];
        const struct regex_span starts = {excess(maximum(from, passage->first_start), start),
                                          excess(passage->last_start, start)};
        if (!regex_match_among(regex, scratch->lines.regex, text, starts, span, error) ||
            !regex_lengthen(regex, scratch->lines.regex, text, span, error))
            return false;
        if (span->start != REGEX_NO_MATCH) {
            *span = (struct regex_span){start + span->start, start + span->end};
            break;
        }
        cursor->passage = passage->next;
    }
    return true;
}

/*
 * Turns the starts of the passages [first, end) into indexes of the subject's text, chains them by
 * term, and finds the first match of each term.
 */
static bool start_terms(struct finder *finder, const struct subject *subject, size_t first,
                        size_t end, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    struct numbers *active = &scratch->lines.active;
    struct subject_cursor seen = {0};
    for (struct passage *passage = scratch->passages + first; passage < scratch->passages + end;
         passage++) {
        index_of(subject, &seen, passage->from);
        struct subject_cursor ahead = seen;
        passage->first_start = index_of(subject, &ahead, passage->first_start);
        passage->last_start = index_of(subject, &ahead, passage->last_start);
    }
    while (end > first) {
        struct passage *passage = &scratch->passages[--end];
        passage->next = scratch->cursors[passage->term].passage;
        if (passage->next == NO_PASSAGE && !numbers_push(active, passage->term, error))
            return false;
        scratch->cursors[passage->term].passage = end;
    }
    for (size_t index = 0; index < active->count; index++) {
        if (!match_from(finder, subject, active->values[index], 0, error))
            return false;
    }
    return true;
}

/* The term whose match comes first. */
static size_t leading_term(const struct finder *finder)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const struct numbers *active = &scratch->lines.active;
    size_t leader = active->values[0];
    for (size_t index = 1; index < active->count; index++) {
        const size_t term = active->values[index];
        if (match_comes_first(finder->plan, scratch->cursors[term].match,
                              scratch->cursors[leader].match, term < leader))
            leader = term;
    }
    return leader;
}

/* Moves the leader on, and where matches may not overlap, the terms that its match covers. */
static bool pass_match(struct finder *finder, const struct subject *subject, size_t leader,
                       gammafs_error *error)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const struct regex_span span = scratch->cursors[leader].match;
    const size_t from = maximum(span.end, span.start + 1);
    if (!finder->plan->disjoint)
        return match_from(finder, subject, leader, from, error);
    for (size_t index = 0; index < scratch->lines.active.count; index++) {
        const size_t term = scratch->lines.active.values[index];
        if (scratch->cursors[term].match.start < from &&
            !match_from(finder, subject, term, from, error))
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

/* An empty match is reported only to select its line, so only if no match has touched that line. */
static enum flow report_matches(struct finder *finder, const struct subject *subject,
                                gammafs_error *error)
{
    const struct multiline_scratch *scratch = finder->scratch;
    const size_t lines_end = offset_after_line(subject->bytes, subject->bytes.length - 1);
    struct subject_cursor cursor = {0};
    size_t untouched = 0; /* the start of the line after those that the matches have touched */
    for (;;) {
        const size_t term = leading_term(finder);
        const struct regex_span span = scratch->cursors[term].match;
        if (span.start == REGEX_NO_MATCH)
            return FLOW_CONTINUE;
        const size_t start = offset_of(subject, &cursor, span.start);
        struct subject_cursor ahead = cursor;
        const size_t length = excess(offset_of(subject, &ahead, span.end), start);
        struct match match = {.term = &finder->plan->terms[term],
                              .location = {.offset = subject->offset + start, .length = length},
                              .distances = {0, NO_DISTANCE}};
        if ((length > 0 || (start >= untouched && start < lines_end)) &&
            expressions_place_match(finder, &match, error)) {
            const size_t last = start + excess(length, 1);
            if (last >= untouched)
                untouched = offset_after_line(subject->bytes, last);
            const enum flow flow = finder_report(finder, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        if (failed(error) || !pass_match(finder, subject, term, error))
            return FLOW_FAILED;
    }
}

/* Matches the passages from `*next` on that overlap, and moves `*next` past them. */
static enum flow match_subject(struct finder *finder, size_t *next, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const size_t first = *next;
    struct interval lines = {scratch->passages[first].from, scratch->passages[first].to};
    bool hides_end = false;
    for (; *next < scratch->passage_count && scratch->passages[*next].from < lines.end; ++*next) {
        const struct passage *passage = &scratch->passages[*next];
        lines.end = maximum(lines.end, passage->to);
        hides_end |=
            regex_reach_across_lines(finder->plan->terms[passage->term].compiled)->sees_file;
    }
    struct subject subject;
    const enum flow flow = load_subject(finder, lines, hides_end, &subject, error) &&
                                   start_terms(finder, &subject, first, *next, error)
                               ? report_matches(finder, &subject, error)
                               : FLOW_FAILED;
    for (struct numbers *active = &scratch->lines.active; active->count > 0;)
        scratch->cursors[active->values[--active->count]].passage = NO_PASSAGE;
    return flow;
}

static bool start_scratch(struct finder *finder, gammafs_error *error)
{
    struct multiline_scratch *scratch = finder->scratch;
    const size_t count = finder->plan->term_count;
    if (scratch->lines.regex == NULL)
        scratch->lines.regex = regex_scratch_new(finder->job, error);
    if (scratch->cursors == NULL) {
        scratch->cursors = allocate(count, sizeof *scratch->cursors, error);
        for (size_t term = 0; scratch->cursors != NULL && term < count; term++)
            scratch->cursors[term].passage = NO_PASSAGE;
    }
    return !failed(error);
}

static enum flow find_in_file(struct finder *finder, uint64_t from, uint64_t to,
                              gammafs_error *error)
{
    const struct multiline_scratch *scratch = finder->scratch;
    if (from == to)
        return FLOW_CONTINUE;
    enum flow flow = flow_after(start_scratch(finder, error) && list_passages(finder, error));
    for (size_t next = 0; flow == FLOW_CONTINUE && next < scratch->passage_count;)
        flow = match_subject(finder, &next, error);
    return flow;
}

const struct matcher multiline_matcher = {
    .language = LANGUAGE_EXPRESSION,
    .unit = UNIT_FILE,
    .costs = {.candidate_bytes = CANDIDATE_BYTES, .reads_candidates = true},
    .compile = expressions_compile,
    .free_compiled = expressions_free_compiled,
    .expression = expressions_expression,
    .get_seed = get_seed,
    .prepare_lines = expressions_prepare_lines,
    .name_lines = expressions_name_lines,
    .describe_windows = expressions_describe_windows,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct multiline_scratch),
    .free_scratch = free_scratch,
    .find = find_in_file,
    .complete = expressions_complete,
};
