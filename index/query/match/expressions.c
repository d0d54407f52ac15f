/*
 * The two matchers of regular expressions. One matches each line of a file, as grep does. The other
 * matches motifs: it takes the whole sequence of each FASTA record as one line.
 */
#include "query/match/expressions.h"

#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "query/pattern/zero_runs.h"
#include "support/bits.h"
#include "support/memory.h"
#include "support/utf8.h"

#include <stdlib.h>

/* PCRE2 needs a line in one piece. */
#define MAX_LINE_BYTES (UINT64_C(2) << 30)

enum {
    /* A scan reads this much in the time that it takes to fetch and match a candidate's line. */
    CANDIDATE_BYTES = 512,
    /* Motifs are shorter than this, so only a repetition such as N+ makes a run of this length. */
    LEAST_RUN = 64,
    FIRST_PIECE_BYTES = 256,
    /* A line that goes on this far from a candidate is read only as far as the terms reach. */
    LONG_LINE_BYTES = 1024,
    /* \b, -w and $ see a character or two beyond a match. */
    EDGE_BYTES = 2 * UTF8_MAX_BYTES
};

/* ---- Compiling ---- */

/* A term's compiled state is its regex. */
bool expressions_compile(struct plan *plan, gammafs_error *error)
{
    plan->compiled = allocate_zeroed(1, sizeof(struct expression_sets), error);
    if (plan->compiled == NULL)
        return false;
    for (size_t index = 0; index < plan->term_count; index++) {
        struct regex *regex = regex_new(plan->terms[index].text, &plan->options, error);
        plan->terms[index].compiled = regex;
        if (regex == NULL)
            return false;
        plan->zeros.eludes_index |= requires_long_zero_run(regex_required(regex));
        plan->zeros.measures_holes |=
            may_count_many_zeros(regex_expression(regex), plan->options.unicode);
    }
    plan->zeros.measures_holes |= plan->zeros.eludes_index;
    return true;
}

void expressions_free_compiled(struct plan *plan)
{
    struct expression_sets *sets = plan->compiled;
    if (sets != NULL) {
        regex_set_free(sets->all);
        regex_set_free(sets->pass);
    }
    free(sets);
    for (size_t index = 0; index < plan->term_count; index++)
        regex_free(plan->terms[index].compiled);
}

gammafs_bytes expressions_expression(const struct term *term)
{
    return regex_expression(term->compiled);
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (number == plan->term_count)
        return false;
    const struct regex_literals *required = regex_required(plan->terms[number].compiled);
    *seed = (struct seed){.tag = number, .required = required, .fold = required->fold};
    return true;
}

static bool prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error)
{
    (void)first_untagged;
    struct expression_sets *sets = plan->compiled;
    if (sets->all == NULL)
        sets->all = expressions_make_set(plan, kernels, NULL, error);
    return sets->all != NULL;
}

static void free_scratch(void *context)
{
    struct expression_scratch *scratch = context;
    regex_scan_free(scratch->scan);
    regex_scan_free(scratch->pass_scan);
    regex_scratch_free(scratch->regex);
    free(scratch->cursors);
    numbers_free(&scratch->active);
    buffer_free(&scratch->decoded);
    buffer_free(&scratch->sequence);
}

/* ---- One line, in which the matches of all active terms are merged by their starts ---- */

/* Lists a term as one that may match in the next line. */
static bool activate(struct finder *finder, size_t term, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    if (scratch->cursors[term].active)
        return true;
    scratch->cursors[term].active = true;
    return numbers_push(&scratch->active, term, error);
}

static void deactivate_all(struct finder *finder)
{
    struct expression_scratch *scratch = finder->scratch;
    while (scratch->active.count > 0)
        scratch->cursors[scratch->active.values[--scratch->active.count]].active = false;
}

static bool activate_from(struct finder *finder, size_t first, gammafs_error *error)
{
    for (size_t term = first; term < finder->plan->term_count; term++) {
        if (!activate(finder, term, error))
            return false;
    }
    return true;
}

static bool activate_each(struct finder *finder, const struct numbers *terms, gammafs_error *error)
{
    for (size_t index = 0; index < terms->count; index++) {
        if (!activate(finder, terms->values[index], error))
            return false;
    }
    return true;
}

/* Activates the term that a candidate names, or all those that an untagged one stands for. */
static bool activate_candidate(struct finder *finder, size_t index, gammafs_error *error)
{
    const size_t tag = finder_tag(finder, index);
    return tag < finder->plan->term_count
               ? activate(finder, tag, error)
               : activate_from(finder, finder->candidates->first_untagged, error);
}

/* Makes the scratch ready, with no term active. */
static bool start_matching(struct finder *finder, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct expression_sets *sets = finder->plan->compiled;
    if (scratch->cursors == NULL)
        scratch->cursors =
            allocate_zeroed(finder->plan->term_count, sizeof *scratch->cursors, error);
    if (scratch->cursors == NULL ||
        !expressions_start_scan(scratch, &scratch->scan, sets->all, finder->job, error))
        return false;
    deactivate_all(finder);
    return true;
}

/* A line, or a sequence, as the expressions see it. */
struct matched_line {
    gammafs_bytes text;
    /* Where matches may start. That is everywhere, unless `text` is cut out of a long line. */
    struct regex_span starts;
    size_t mark_length; /* of a byte-order mark at its start, if it is the first of its file */
    bool is_decoded; /* `text` is UTF-8 made from the file, which has one byte for each character */
    size_t index;    /* a place in the text, at first its start */
    uint64_t offset; /* of that place in the file */
};

/* Sets the cursor of a term to its first match at or after `from`. */
static inline bool match_from(struct finder *finder, size_t term, const struct matched_line *line,
                              size_t from, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct regex *regex = finder->plan->terms[term].compiled;
    const struct regex_span part = regex_part_of_line(regex, line->text, line->mark_length);
    const gammafs_bytes text = {line->text.bytes + part.start, part.end - part.start};
    struct regex_span *span = &scratch->cursors[term].match;
    const struct regex_span starts = {excess(from, part.start),
                                      excess(minimum(line->starts.end, part.end), part.start)};
    if (!regex_match_among(regex, scratch->regex, text, starts, span, error) ||
        (finder->plan->options.syntax != SYNTAX_PERL && !finder->plan->starts_only &&
         !regex_lengthen(regex, scratch->regex, text, span, error)))
        return false;
    if (part.start > 0 && span->start != REGEX_NO_MATCH)
        *span = (struct regex_span){part.start + span->start, part.start + span->end};
    return true;
}

/* The active term whose match comes first. There is at least one active term. */
static size_t leading_term(const struct finder *finder)
{
    const struct expression_scratch *scratch = finder->scratch;
    size_t leader = scratch->active.values[0];
    for (size_t index = 1; index < scratch->active.count; index++) {
        const size_t term = scratch->active.values[index];
        if (match_comes_first(finder->plan, scratch->cursors[term].match,
                              scratch->cursors[leader].match, term < leader))
            leader = term;
    }
    return leader;
}

/* As match_from(), after an earlier match: an empty match at the end of the line is then none. */
static inline bool match_again(struct finder *finder, size_t term, const struct matched_line *line,
                               size_t from, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    scratch->cursors[term].match.start = REGEX_NO_MATCH;
    return from >= line->text.length || match_from(finder, term, line, from, error);
}

/*
 * In a sequence the next match may overlap this one, but must reach past it. Trying each start in
 * a long run, such as one of N for N+, would take quadratic time, so its middle is passed over.
 */
static bool match_beyond(struct finder *finder, size_t term, const struct matched_line *line,
                         gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct regex_span *next = &scratch->cursors[term].match;
    const size_t end = next->end;
    size_t from = end == line->text.length ? end : next->start + 1;
    for (size_t run = 0; match_again(finder, term, line, from, error);) {
        if (next->start == REGEX_NO_MATCH || next->end > end)
            return true;
        run = next->start == from && next->end == end ? run + 1 : 0;
        from = maximum(next->start + 1, run == LEAST_RUN ? excess(end, LEAST_RUN) : 0);
        if (!job_continues(finder->job, error))
            break;
    }
    return false;
}

/* Moves the leader on, and where matches may not overlap, the terms that its match covers. */
static bool pass_match(struct finder *finder, size_t leader, const struct matched_line *line,
                       gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct regex_span span = scratch->cursors[leader].match;
    const size_t from = maximum(span.end, span.start + 1);
    if (!finder->plan->disjoint)
        return finder->plan->matcher.unit == UNIT_RECORD
                   ? match_beyond(finder, leader, line, error)
                   : match_again(finder, leader, line, from, error);
    for (size_t index = 0; index < scratch->active.count; index++) {
        const size_t term = scratch->active.values[index];
        if (scratch->cursors[term].match.start < from &&
            !match_again(finder, term, line, from, error))
            return false;
    }
    return true;
}

bool expressions_place_match(const struct finder *finder, struct match *match, gammafs_error *error)
{
    if (finder->plan->matcher.unit == UNIT_RECORD) {
        match->text_offset = match->location.offset;
        match->bases = match->location.length;
        return match->bases > 0 &&
               finder->content->transform->functions->locate(finder->content, match->text_offset,
                                                             match->bases, &match->location, error);
    }
    return !finder->plan->sequences_only ||
           (match->location.length > 0 &&
            finder->content->transform->functions->complete_location(finder->content,
                                                                     &match->location, error) &&
            match->location.in_sequence);
}

static uint64_t count_characters(gammafs_bytes text, size_t from, size_t to)
{
    uint64_t count = 0;
    for (; from < to; from++)
        count += !utf8_is_continuation(text.bytes[from]);
    return count;
}

/* Corrects the place of a match in a decoded line. The starts of its spans ascend. */
static void place_decoded(struct matched_line *line, struct regex_span span, struct location *place)
{
    line->offset += count_characters(line->text, line->index, span.start);
    line->index = span.start;
    place->offset = line->offset;
    place->length = count_characters(line->text, span.start, span.end);
}

static bool decode_line(struct finder *finder, struct matched_line *line, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    if (finder->plan->options.encoding == NULL || utf8_is_valid(line->text))
        return true;
    scratch->decoded.length = 0;
    if (!encoding_decode(finder->plan->options.encoding, line->text, &scratch->decoded, error))
        return false;
    line->text = buffer_bytes(&scratch->decoded);
    line->is_decoded = true;
    return true;
}

static enum flow report_matches(struct finder *finder, struct matched_line *line, bool *matched,
                                gammafs_error *error)
{
    const struct expression_scratch *scratch = finder->scratch;
    const uint64_t offset = line->offset;
    for (size_t index = 0; index < scratch->active.count; index++) {
        if (!match_from(finder, scratch->active.values[index], line, line->starts.start, error))
            return FLOW_FAILED;
    }
    for (;;) {
        const size_t term = leading_term(finder);
        const struct regex_span span = scratch->cursors[term].match;
        if (span.start == REGEX_NO_MATCH)
            return FLOW_CONTINUE;
        struct match match = {
            .term = &finder->plan->terms[term],
            .location = {.offset = offset + span.start, .length = excess(span.end, span.start)},
            .distances = {0, NO_DISTANCE}};
        if (line->is_decoded)
            place_decoded(line, span, &match.location);
        if ((match.location.length > 0 || !*matched) &&
            expressions_place_match(finder, &match, error)) {
            *matched = true;
            const enum flow flow = finder->sink(finder->context, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        if (failed(error) || !pass_match(finder, term, line, error))
            return FLOW_FAILED;
    }
}

/* Whether one term is active, and its matches in the line need no further work to be hits. */
static bool is_plain_line(const struct finder *finder, const struct matched_line *line)
{
    const struct expression_scratch *scratch = finder->scratch;
    const struct plan *plan = finder->plan;
    return scratch->active.count == 1 && plan->options.syntax == SYNTAX_PERL &&
           plan->matcher.unit != UNIT_RECORD && !plan->sequences_only && !line->is_decoded &&
           line->mark_length == 0;
}

/* report_matches() for a plain line, where a match may take only a few nanoseconds. */
static enum flow report_plain_matches(struct finder *finder, const struct matched_line *line,
                                      bool *matched, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct term *term = &finder->plan->terms[scratch->active.values[0]];
    const gammafs_bytes text = {line->text.bytes,
                                regex_part_of_line(term->compiled, line->text, 0).end};
    struct regex_span starts = {line->starts.start, minimum(line->starts.end, text.length)};
    struct match match = {.term = term, .distances = {0, NO_DISTANCE}};
    do {
        struct regex_span span;
        if (!regex_match_among(term->compiled, scratch->regex, text, starts, &span, error))
            return FLOW_FAILED;
        if (span.start == REGEX_NO_MATCH)
            break;
        match.location.offset = line->offset + span.start;
        match.location.length = excess(span.end, span.start);
        if (match.location.length > 0 || !*matched) {
            *matched = true;
            const enum flow flow = finder->sink(finder->context, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        starts.start = maximum(span.end, span.start + 1);
    } while (starts.start < line->text.length);
    return FLOW_CONTINUE;
}

/*
 * Reports what `grep -o` prints for each active term, and an empty match if it is the first. In a
 * sequence, matches may overlap. `offset` is that of a line in the file, or a sequence in the text.
 */
static enum flow match_among(struct finder *finder, gammafs_bytes text, uint64_t offset,
                             struct regex_span starts, gammafs_error *error)
{
    struct matched_line line = {.text = text, .starts = starts, .offset = offset};
    if (!decode_line(finder, &line, error))
        return FLOW_FAILED;
    line.mark_length = offset == 0 ? utf8_mark_length(line.text) : 0;
    bool matched = false;
    const enum flow flow = is_plain_line(finder, &line)
                               ? report_plain_matches(finder, &line, &matched, error)
                               : report_matches(finder, &line, &matched, error);
    if (flow != FLOW_CONTINUE)
        return flow;
    deactivate_all(finder);
    if (matched && finder->lines_left != UINT64_MAX)
        finder->lines_left--;
    return finder->lines_left > 0 ? FLOW_CONTINUE : FLOW_STOP;
}

static enum flow match_line(struct finder *finder, gammafs_bytes text, uint64_t offset,
                            gammafs_error *error)
{
    return match_among(finder, text, offset, (struct regex_span){0, SIZE_MAX}, error);
}

/* ---- The lines of a file ---- */

static const uint8_t *read_lines(struct finder *finder, uint64_t from, uint64_t to,
                                 gammafs_error *error)
{
    if (!failed(error) && excess(to, from) > MAX_LINE_BYTES)
        fail(error, GAMMAFS_ERROR_LIMIT,
             "a line is longer than %" PRIu64 " GiB, the limit for a regular expression",
             MAX_LINE_BYTES >> 30);
    return failed(error) ? NULL : reader_range(&finder->reader, from, to, error);
}

/* Matches the proposed lines of a window, which holds whole lines and starts at `offset`. */
static enum flow scan_window(struct finder *finder, gammafs_bytes lines, uint64_t offset,
                             gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    if (!regex_scan_start(scratch->scan, lines, error))
        return FLOW_FAILED;
    for (struct proposed_line line; regex_scan_next(scratch->scan, &line, error);) {
        if (!activate_each(finder, line.members, error))
            return FLOW_FAILED;
        const gammafs_bytes text = {lines.bytes + line.start, line.end - line.start};
        const enum flow flow = match_line(finder, text, offset + line.start, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/*
 * A scan proposes for all its lines at once, but -l needs only the first match of a file. So the
 * start of a file is scanned in pieces that double.
 */
static enum flow scan_in_pieces(struct finder *finder, gammafs_bytes lines, gammafs_error *error)
{
    size_t start = 0;
    enum flow flow = FLOW_CONTINUE;
    do {
        const size_t cut = minimum(2 * start + FIRST_PIECE_BYTES, lines.length);
        const uint8_t *newline = memchr(lines.bytes + cut, '\n', lines.length - cut);
        const size_t end = newline == NULL ? lines.length : (size_t)(newline - lines.bytes) + 1;
        flow = scan_window(finder, (gammafs_bytes){lines.bytes + start, end - start}, start, error);
        start = end;
    } while (flow == FLOW_CONTINUE && start < lines.length);
    return flow;
}

/* A proposal would miss a match at the start of a line that begins with a byte-order mark. */
static enum flow scan_first_window(struct finder *finder, gammafs_bytes lines, gammafs_error *error)
{
    if (utf8_mark_length(lines) == 0)
        return scan_in_pieces(finder, lines, error);
    if (!activate_from(finder, 0, error))
        return FLOW_FAILED;
    const uint8_t *newline = memchr(lines.bytes, '\n', lines.length);
    const size_t end = newline == NULL ? lines.length : (size_t)(newline - lines.bytes);
    const enum flow flow = match_line(finder, (gammafs_bytes){lines.bytes, end}, 0, error);
    if (flow != FLOW_CONTINUE || end + 1 >= lines.length)
        return flow;
    return scan_window(finder, (gammafs_bytes){lines.bytes + end + 1, lines.length - end - 1},
                       end + 1, error);
}

/* Scans the lines that start in [from, end). */
static enum flow scan_lines(struct finder *finder, uint64_t from, uint64_t end,
                            gammafs_error *error)
{
    struct reader *reader = &finder->reader;
    const uint64_t size = finder->content->size;
    if (from > 0)
        from = reader_find_newline(reader, from - 1, end, error) + 1;
    for (uint64_t to = 0; from < end; from = to) {
        to = minimum(from + finder->tuning->window_bytes, end);
        const uint8_t *bytes = read_lines(finder, from, to, error);
        if (bytes != NULL && to < size) {
            const uint8_t *newline = memrchr(bytes, '\n', to - from);
            to = newline != NULL ? from + (uint64_t)(newline - bytes) + 1
                                 : minimum(reader_line_end(reader, to, error) + 1, size);
            bytes = read_lines(finder, from, to, error);
        }
        finder->bytes_scanned += to - from;
        if (bytes == NULL)
            return FLOW_FAILED;
        const gammafs_bytes lines = {bytes, to - from};
        const enum flow flow = from == 0 ? scan_first_window(finder, lines, error)
                                         : scan_window(finder, lines, from, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/* ---- The candidates of a file ---- */

/*
 * A candidate's offset in the file. Gives the file's size past the last candidate, for a candidate
 * at the separator, and on failure.
 */
static uint64_t candidate_offset(const struct finder *finder, size_t index, gammafs_error *error)
{
    const struct content *content = finder->content;
    if (index == finder->key_count || finder_text_offset(finder, index) >= content->text_length)
        return content->size;
    struct location location = {.offset = finder_text_offset(finder, index)};
    if (content->transform != NULL &&
        !content->transform->functions->locate(content, location.offset, 1, &location, error))
        return content->size;
    return location.offset;
}

/* The most bytes that an attempt of any term sees from its start, or MAX_LINE_BYTES. */
static uint64_t reach_of_terms(struct finder *finder)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct plan *plan = finder->plan;
    if (scratch->reach > 0)
        return scratch->reach;
    for (size_t term = 0; term < plan->term_count && scratch->reach < MAX_LINE_BYTES; term++) {
        struct regex_reach reach;
        regex_reach_measure(expressions_expression(&plan->terms[term]), &plan->options, &reach);
        scratch->reach = maximum(scratch->reach, minimum(reach.bytes, MAX_LINE_BYTES) + EDGE_BYTES);
    }
    return scratch->reach;
}

/* The line around some candidates, without its newline, or the part of a long line around them. */
struct line_part {
    uint64_t start;
    uint64_t end;
    bool is_cut_before;
    bool is_cut_after;
};

/* Moves the end of the part to that of its line, but at most `margin` bytes past `offset`. */
static void extend_part(struct finder *finder, struct line_part *part, uint64_t offset,
                        uint64_t margin, gammafs_error *error)
{
    const uint64_t limit = minimum(offset + margin, finder->content->size);
    part->end = reader_find_newline(&finder->reader, part->end, limit, error);
    part->is_cut_after = part->end == limit && limit < finder->content->size;
}

static struct line_part part_around(struct finder *finder, uint64_t offset, uint64_t margin,
                                    gammafs_error *error)
{
    const uint64_t limit = excess(offset, margin);
    struct line_part part = {.start = reader_find_line_start(&finder->reader, limit, offset, error),
                             .end = offset};
    part.is_cut_before = part.start == limit && limit > 0;
    extend_part(finder, &part, offset, margin, error);
    return part;
}

static uint64_t long_line_bytes(const struct finder *finder)
{
    return minimum(LONG_LINE_BYTES, finder->tuning->window_bytes);
}

/* How far from its candidates a long line is read. A candidate lies inside its match. */
static uint64_t margin_in_long_lines(struct finder *finder)
{
    const bool needs_whole_lines =
        finder->candidates->kind == CANDIDATES_OF_LINES || finder->plan->options.encoding != NULL ||
        finder->lines_left != UINT64_MAX || reach_of_terms(finder) >= MAX_LINE_BYTES;
    return needs_whole_lines ? finder->content->size
                             : long_line_bytes(finder) + 2 * reach_of_terms(finder);
}

/* Matches the active terms in a part, and unless `is_tagged` all the others too. */
static enum flow match_part(struct finder *finder, struct line_part part, bool is_tagged,
                            gammafs_error *error)
{
    const gammafs_bytes text = {read_lines(finder, part.start, part.end, error),
                                part.end - part.start};
    if (text.bytes == NULL)
        return FLOW_FAILED;
    if (part.is_cut_before || part.is_cut_after) {
        const struct expression_scratch *scratch = finder->scratch;
        const uint64_t reach = reach_of_terms(finder);
        const struct regex_span starts = {part.is_cut_before ? reach : 0,
                                          part.is_cut_after ? text.length - reach : SIZE_MAX};
        regex_scratch_forget(scratch->regex);
        return is_tagged || activate_from(finder, finder->candidates->first_untagged, error)
                   ? match_among(finder, text, part.start, starts, error)
                   : FLOW_FAILED;
    }
    /* A scan of the line tells which of many terms an untagged candidate stands for. */
    return is_tagged         ? match_line(finder, text, part.start, error)
           : part.start == 0 ? scan_first_window(finder, text, error)
                             : scan_window(finder, text, part.start, error);
}

static enum flow check_candidates(struct finder *finder, gammafs_error *error)
{
    const uint64_t size = finder->content->size;
    size_t index = 0;
    for (uint64_t offset = candidate_offset(finder, 0, error); offset < size;) {
        uint64_t margin = long_line_bytes(finder);
        struct line_part part = part_around(finder, offset, margin, error);
        if (part.is_cut_before || part.is_cut_after) {
            margin = margin_in_long_lines(finder);
            part = part_around(finder, offset, margin, error);
        }
        bool is_tagged = true;
        for (; offset < size; offset = candidate_offset(finder, ++index, error)) {
            /* Parts that would overlap become one. */
            if (part.is_cut_after && offset <= part.end + margin)
                extend_part(finder, &part, offset, margin, error);
            if (offset > part.end)
                break;
            const size_t tag = finder_tag(finder, index);
            is_tagged &= tag < finder->plan->term_count;
            if (tag < finder->plan->term_count && !activate(finder, tag, error))
                return FLOW_FAILED;
        }
        const enum flow flow = match_part(finder, part, is_tagged, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

static enum flow find_in_lines(struct finder *finder, uint64_t from, uint64_t to,
                               gammafs_error *error)
{
    if (!start_matching(finder, error))
        return FLOW_FAILED;
    /* Moved comments put the candidates out of file order. */
    if (finder->keys != NULL && finder->moved_start == finder->content->text_length)
        return check_candidates(finder, error);
    return scan_lines(finder, from, to, error);
}

/* Finds the record and the coordinate of a match, if it lies in a line of sequence. */
bool expressions_complete(struct finder *finder, struct match *match, gammafs_error *error)
{
    const struct content *content = finder->content;
    match->bases = match->location.length;
    return match->location.in_sequence ||
           content->transform->functions->complete_location(content, &match->location, error);
}

const struct matcher expression_matcher = {
    .language = LANGUAGE_EXPRESSION,
    .unit = UNIT_LINE,
    .costs = {.candidate_bytes = CANDIDATE_BYTES, .reads_candidates = true},
    .compile = expressions_compile,
    .free_compiled = expressions_free_compiled,
    .expression = expressions_expression,
    .get_seed = get_seed,
    .prepare_lines = expressions_prepare_lines,
    .name_lines = expressions_name_lines,
    .describe_windows = expressions_describe_windows,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct expression_scratch),
    .free_scratch = free_scratch,
    .find = find_in_lines,
    .complete = expressions_complete,
};

/* ---- The sequences of records ---- */

/* Loads the sequence of a record in the file's own letter case. */
static bool load_sequence(struct finder *finder, const struct record *record, gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    const struct content *content = finder->content;
    struct buffer *sequence = &scratch->sequence;
    const uint64_t length = record->sequence_end - record->sequence_start;
    if (length > MAX_LINE_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "a sequence is longer than %" PRIu64 " GiB, the limit for a regular expression",
                    MAX_LINE_BYTES >> 30);
    return finder_load(finder, record->sequence_start, length, sequence, error) &&
           content->transform->functions->restore_case(content, record->sequence_start,
                                                       sequence->length, sequence->bytes, error);
}

static enum flow match_record(struct finder *finder, const struct searched_record *record,
                              gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    if (!start_matching(finder, error) || !load_sequence(finder, &record->place, error))
        return FLOW_FAILED;
    if (finder->keys == NULL && !activate_from(finder, 0, error))
        return FLOW_FAILED;
    for (size_t key = record->first_key; finder->keys != NULL && key < record->end_key; key++)
        if (!activate_candidate(finder, key, error))
            return FLOW_FAILED;
    return match_line(finder, buffer_bytes(&scratch->sequence), record->place.sequence_start,
                      error);
}

static enum flow find_in_records(struct finder *finder, uint64_t from, uint64_t to,
                                 gammafs_error *error)
{
    return finder_search_records(finder, from, to, match_record, error);
}

const struct matcher motif_matcher = {
    .language = LANGUAGE_EXPRESSION,
    .unit = UNIT_RECORD,
    .costs = {.candidate_bytes = CANDIDATE_BYTES, .reads_candidates = true},
    .compile = expressions_compile,
    .free_compiled = expressions_free_compiled,
    .expression = expressions_expression,
    .get_seed = get_seed,
    .describe_windows = expressions_describe_windows,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct expression_scratch),
    .free_scratch = free_scratch,
    .find = find_in_records,
};
