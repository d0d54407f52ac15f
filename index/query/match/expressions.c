/*
 * The two matchers of regular expressions. One matches each line of a file, as grep does. The other
 * matches motifs: it takes the whole sequence of each FASTA record as one line.
 */
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "query/pattern/regex_set.h"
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
    FIRST_PIECE_BYTES = 256
};

/* The plan's compiled state. Each set is NULL until a scan or a pass needs it. */
struct expression_sets {
    struct regex_set *all;  /* a member is a term */
    struct regex_set *pass; /* a member is an index of the terms of the pass over distinct lines */
};

/* The progress of one term. */
struct regex_cursor {
    struct regex_span match; /* the term's next match in the current line */
    bool active;             /* the term is listed for the current line */
};

struct expression_scratch {
    struct regex_scratch *regex;
    struct regex_scan *scan;
    struct regex_scan *pass_scan;
    struct regex_cursor *cursors; /* one for each term */
    struct numbers active;        /* the terms that may match in the current line */
    struct buffer decoded;        /* a line that was not UTF-8 */
    struct buffer sequence;
};

/* ---- Compiling ---- */

/* A term's compiled state is its regex. */
static bool compile(struct plan *plan, gammafs_error *error)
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

static void free_compiled(struct plan *plan)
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

static gammafs_bytes expression_of(const struct term *term)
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

/* Makes a set of the listed terms, or of all if `terms` is NULL. */
static struct regex_set *make_set(const struct plan *plan, const struct kernels *kernels,
                                  const struct numbers *terms, gammafs_error *error)
{
    const size_t count = terms != NULL ? terms->count : plan->term_count;
    struct regex **regexes = allocate(count, sizeof(struct regex *), error);
    if (regexes == NULL)
        return NULL;
    for (size_t index = 0; index < count; index++)
        regexes[index] = plan->terms[terms != NULL ? terms->values[index] : index].compiled;
    struct regex_set *set = regex_set_new(kernels, regexes, count, error);
    free(regexes);
    return set;
}

static bool prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error)
{
    (void)first_untagged;
    struct expression_sets *sets = plan->compiled;
    if (sets->all == NULL)
        sets->all = make_set(plan, kernels, NULL, error);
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

/* Makes a thread's scan with a set, unless it has one. */
static bool start_scan(struct expression_scratch *scratch, struct regex_scan **scan,
                       const struct regex_set *set, const struct job *job, gammafs_error *error)
{
    if (scratch->regex == NULL)
        scratch->regex = regex_scratch_new(job, error);
    if (*scan == NULL && scratch->regex != NULL)
        *scan = regex_scan_new(set, scratch->regex, job, error);
    return *scan != NULL;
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
        !start_scan(scratch, &scratch->scan, sets->all, finder->job, error))
        return false;
    deactivate_all(finder);
    return true;
}

/* A line, or a sequence, as the expressions see it. */
struct matched_line {
    gammafs_bytes text;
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
    if (!regex_match(regex, scratch->regex, text, excess(from, part.start), span, error) ||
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
        const struct regex_span span = scratch->cursors[term].match;
        const struct regex_span best = scratch->cursors[leader].match;
        const bool by_length = finder->plan->disjoint && span.end != best.end;
        const bool wins_tie = by_length ? span.end > best.end : term < leader;
        if (span.start < best.start || (span.start == best.start && wins_tie))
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

/*
 * Completes the place of a match where only sequences are searched, and tells whether it is a hit.
 * The caller checks `error`.
 */
static bool place_match(const struct finder *finder, struct match *match, gammafs_error *error)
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

/*
 * Reports what `grep -o` prints for each active term, and an empty match if it is the first. In a
 * sequence, matches may overlap. `offset` is that of a line in the file, or a sequence in the text.
 */
static enum flow match_line(struct finder *finder, gammafs_bytes text, uint64_t offset,
                            gammafs_error *error)
{
    struct expression_scratch *scratch = finder->scratch;
    struct matched_line line = {.text = text, .offset = offset};
    if (!decode_line(finder, &line, error))
        return FLOW_FAILED;
    line.mark_length = offset == 0 ? utf8_mark_length(line.text) : 0;
    for (size_t index = 0; index < scratch->active.count; index++) {
        if (!match_from(finder, scratch->active.values[index], &line, 0, error))
            return FLOW_FAILED;
    }
    bool matched = false;
    for (;;) {
        const size_t term = leading_term(finder);
        const struct regex_span span = scratch->cursors[term].match;
        if (span.start == REGEX_NO_MATCH)
            break;
        struct match match = {
            .term = &finder->plan->terms[term],
            .location = {.offset = offset + span.start, .length = excess(span.end, span.start)},
            .distances = {0, NO_DISTANCE}};
        if (line.is_decoded)
            place_decoded(&line, span, &match.location);
        if ((match.location.length > 0 || !matched) && place_match(finder, &match, error)) {
            matched = true;
            const enum flow flow = finder->sink(finder->context, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        if (failed(error) || !pass_match(finder, term, &line, error))
            return FLOW_FAILED;
    }
    deactivate_all(finder);
    if (matched && finder->lines_left != UINT64_MAX)
        finder->lines_left--;
    return finder->lines_left > 0 ? FLOW_CONTINUE : FLOW_STOP;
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

static enum flow check_candidates(struct finder *finder, gammafs_error *error)
{
    const uint64_t size = finder->content->size;
    size_t index = 0;
    for (uint64_t offset = candidate_offset(finder, 0, error); offset < size;) {
        const uint64_t start = reader_line_start(&finder->reader, offset, error);
        const uint64_t end = reader_line_end(&finder->reader, offset, error);
        bool is_tagged = true;
        for (; offset <= end && offset < size; offset = candidate_offset(finder, ++index, error)) {
            const size_t tag = finder_tag(finder, index);
            is_tagged &= tag < finder->plan->term_count;
            if (is_tagged && !activate(finder, tag, error))
                return FLOW_FAILED;
        }
        const gammafs_bytes line = {read_lines(finder, start, end, error), end - start};
        if (line.bytes == NULL)
            return FLOW_FAILED;
        /* A scan of the line tells which of many terms an untagged candidate stands for. */
        const enum flow flow = is_tagged    ? match_line(finder, line, start, error)
                               : start == 0 ? scan_first_window(finder, line, error)
                                            : scan_window(finder, line, start, error);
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

/* ---- The pass over the distinct lines ---- */

static bool prepare_lines(struct plan *plan, const struct kernels *kernels,
                          const struct numbers *terms, gammafs_error *error)
{
    struct expression_sets *sets = plan->compiled;
    regex_set_free(sets->pass);
    sets->pass = make_set(plan, kernels, terms, error);
    return sets->pass != NULL;
}

/* Names the line [start, end) of a block, unless the term is known not to match there. */
static bool name_if_matching(const struct line_block *block, size_t term, size_t start, size_t end,
                             gammafs_error *error)
{
    struct expression_scratch *scratch = block->scratch;
    const struct regex *regex = block->plan->terms[term].compiled;
    gammafs_bytes line = {block->lines.bytes + start, end - start};
    if (block->plan->options.encoding != NULL && !utf8_is_valid(line)) {
        scratch->decoded.length = 0;
        if (!encoding_decode(block->plan->options.encoding, line, &scratch->decoded, error))
            return false;
        line = buffer_bytes(&scratch->decoded);
    }
    const struct regex_span part = regex_part_of_line(regex, line, 0);
    struct regex_span span;
    const bool is_known =
        utf8_mark_length(line) == 0 &&
        regex_match(regex, scratch->regex, (gammafs_bytes){line.bytes, part.end}, 0, &span, error);
    if (error->status == GAMMAFS_ERROR_LIMIT)
        error_clear(error);
    return !failed(error) &&
           ((is_known && span.start == REGEX_NO_MATCH) ||
            block->take(block->context, (struct named_line){start, term, is_known}, error));
}

/* The start of the first line from `from` on that begins with a byte-order mark, or the end. */
static size_t next_marked_line(gammafs_bytes lines, size_t from)
{
    for (const uint8_t *found; (found = memchr(lines.bytes + from, 0xef, lines.length - from));
         from++) {
        from = (size_t)(found - lines.bytes);
        if ((from == 0 || found[-1] == '\n') &&
            utf8_mark_length((gammafs_bytes){found, lines.length - from}) > 0)
            return from;
    }
    return lines.length;
}

/* Tries every term on the lines with a byte-order mark, from `*marked` on, up to `last`. */
static bool name_marked_lines(const struct line_block *block, size_t *marked, size_t last,
                              gammafs_error *error)
{
    const gammafs_bytes lines = block->lines;
    while (*marked <= last) {
        const uint8_t *newline = memchr(lines.bytes + *marked, '\n', lines.length - *marked);
        const size_t end = (size_t)(newline - lines.bytes);
        for (size_t index = 0; index < block->terms->count; index++) {
            if (!name_if_matching(block, block->terms->values[index], *marked, end, error))
                return false;
        }
        *marked = next_marked_line(lines, end + 1);
    }
    return true;
}

static bool name_lines(const struct line_block *block, gammafs_error *error)
{
    struct expression_scratch *scratch = block->scratch;
    const struct expression_sets *sets = block->plan->compiled;
    const gammafs_bytes lines = block->lines;
    if (!start_scan(scratch, &scratch->pass_scan, sets->pass, block->job, error) ||
        !regex_scan_start(scratch->pass_scan, lines, error))
        return false;
    size_t marked = next_marked_line(lines, 0);
    for (struct proposed_line line; regex_scan_next(scratch->pass_scan, &line, error);) {
        if (!name_marked_lines(block, &marked, line.start, error))
            return false;
        if (utf8_mark_length((gammafs_bytes){lines.bytes + line.start, line.end - line.start}) > 0)
            continue;
        for (size_t index = 0; index < line.members->count; index++) {
            const size_t term = block->terms->values[line.members->values[index]];
            if (!name_if_matching(block, term, line.start, line.end, error))
                return false;
        }
    }
    return !failed(error) && name_marked_lines(block, &marked, lines.length - 1, error);
}

/* Finds the record and the coordinate of a match, if it lies in a line of sequence. */
static bool complete_in_line(struct finder *finder, struct match *match, gammafs_error *error)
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
    .compile = compile,
    .free_compiled = free_compiled,
    .expression = expression_of,
    .get_seed = get_seed,
    .prepare_lines = prepare_lines,
    .name_lines = name_lines,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct expression_scratch),
    .free_scratch = free_scratch,
    .find = find_in_lines,
    .complete = complete_in_line,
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
    .compile = compile,
    .free_compiled = free_compiled,
    .expression = expression_of,
    .get_seed = get_seed,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct expression_scratch),
    .free_scratch = free_scratch,
    .find = find_in_records,
};
