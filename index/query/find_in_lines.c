/* Runs regular expressions on the lines of a file: those with a candidate, or all of them. */
#include "query/finder.h"

#include "content/utf8.h"
#include "support/append.h"
#include "support/bits.h"

/* PCRE2 needs a line in one piece. */
#define MAX_LINE_BYTES (UINT64_C(2) << 30)

/* The progress of one term. */
struct regex_cursor {
    struct regex_span match; /* its next one in the current line */
    size_t proposal;         /* a position in its next line of the window that may match */
    bool gave_up;
    bool active; /* it is listed for the current line */
};

static bool activate(struct finder *finder, size_t term, gammafs_error *error)
{
    if (finder->cursors[term].active)
        return true;
    finder->cursors[term].active = true;
    return numbers_push(&finder->active, term, error);
}

static void deactivate_all(struct finder *finder)
{
    while (finder->active.count > 0)
        finder->cursors[finder->active.values[--finder->active.count]].active = false;
}

static inline bool match_from(struct finder *finder, size_t term, gammafs_bytes line, size_t from,
                              gammafs_error *error)
{
    const struct regex *regex = finder->plan->terms[term].regex;
    struct regex_span *span = &finder->cursors[term].match;
    return regex_match(regex, finder->regex_scratch, line, from, span, error) &&
           (!finder->plan->posix || finder->plan->starts_only ||
            regex_lengthen(regex, finder->regex_scratch, line, span, error));
}

/* The active term whose match comes first. There is at least one active term. */
static size_t leading_term(const struct finder *finder)
{
    size_t leader = finder->active.values[0];
    for (size_t index = 1; index < finder->active.count; index++) {
        const size_t term = finder->active.values[index];
        const struct regex_span span = finder->cursors[term].match;
        const struct regex_span best = finder->cursors[leader].match;
        const bool by_length = finder->plan->disjoint && span.end != best.end;
        const bool wins_tie = by_length ? span.end > best.end : term < leader;
        if (span.start < best.start || (span.start == best.start && wins_tie))
            leader = term;
    }
    return leader;
}

static inline bool match_again(struct finder *finder, size_t term, gammafs_bytes line, size_t from,
                               gammafs_error *error)
{
    finder->cursors[term].match.start = REGEX_NO_MATCH;
    return from >= line.length || match_from(finder, term, line, from, error);
}

/* Moves the leader on, and where matches may not overlap, the terms that its match covers. */
static bool pass_match(struct finder *finder, size_t leader, gammafs_bytes line,
                       gammafs_error *error)
{
    const struct regex_span span = finder->cursors[leader].match;
    const size_t from = maximum(span.end, span.start + 1);
    if (!finder->plan->disjoint)
        return match_again(finder, leader, line, from, error);
    for (size_t index = 0; index < finder->active.count; index++) {
        const size_t term = finder->active.values[index];
        if (finder->cursors[term].match.start < from &&
            !match_again(finder, term, line, from, error))
            return false;
    }
    return true;
}

/* Whether a match counts, where only sequences do. The caller checks `error`. */
static bool counts(const struct finder *finder, struct match *match, gammafs_error *error)
{
    return !finder->plan->sequences_only ||
           (match->location.length > 0 &&
            finder->content->transform->functions->complete_location(finder->content,
                                                                     &match->location, error) &&
            match->location.in_sequence);
}

/* A line as the expressions see it. */
struct subject {
    gammafs_bytes text;
    bool is_decoded; /* each of its characters is one byte of the file */
    size_t index;    /* a place in the text, at first its start */
    uint64_t offset; /* of that place in the file */
};

static uint64_t count_characters(gammafs_bytes text, size_t from, size_t to)
{
    uint64_t count = 0;
    for (; from < to; from++)
        count += !utf8_is_continuation(text.bytes[from]);
    return count;
}

/* Corrects the place of a match in a decoded line. The starts of its spans ascend. */
static void place_decoded(struct subject *subject, struct regex_span span, struct location *place)
{
    subject->offset += count_characters(subject->text, subject->index, span.start);
    subject->index = span.start;
    place->offset = subject->offset;
    place->length = count_characters(subject->text, span.start, span.end);
}

static bool decode_subject(struct finder *finder, struct subject *subject, gammafs_error *error)
{
    if (finder->plan->encoding == NULL || utf8_is_valid(subject->text))
        return true;
    finder->decoded.length = 0;
    if (!encoding_decode(finder->plan->encoding, subject->text, &finder->decoded, error))
        return false;
    subject->text = buffer_bytes(&finder->decoded);
    subject->is_decoded = true;
    return true;
}

/* Reports what `grep -o` prints for each active term, and an empty match if it is the first. */
static enum flow match_line(struct finder *finder, gammafs_bytes line, uint64_t offset,
                            gammafs_error *error)
{
    struct subject subject = {.text = line, .offset = offset};
    if (!decode_subject(finder, &subject, error))
        return FLOW_FAILED;
    for (size_t index = 0; index < finder->active.count; index++) {
        if (!match_from(finder, finder->active.values[index], subject.text, 0, error))
            return FLOW_FAILED;
    }
    bool matched = false;
    for (;;) {
        const size_t term = leading_term(finder);
        const struct regex_span span = finder->cursors[term].match;
        if (span.start == REGEX_NO_MATCH)
            break;
        struct match match = {
            .term = &finder->plan->terms[term],
            .location = {.offset = offset + span.start, .length = excess(span.end, span.start)}};
        if (subject.is_decoded)
            place_decoded(&subject, span, &match.location);
        if ((match.location.length > 0 || !matched) && counts(finder, &match, error)) {
            matched = true;
            const enum flow flow = finder->sink(finder->context, &match, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        if (failed(error) || !pass_match(finder, term, subject.text, error))
            return FLOW_FAILED;
    }
    deactivate_all(finder);
    return !matched || ++finder->lines != finder->plan->max_lines ? FLOW_CONTINUE : FLOW_STOP;
}

static const uint8_t *read_lines(struct finder *finder, uint64_t from, uint64_t to,
                                 gammafs_error *error)
{
    if (!failed(error) && excess(to, from) > MAX_LINE_BYTES)
        fail(error, GAMMAFS_ERROR_LIMIT,
             "a line is longer than %" PRIu64 " GiB, the limit for a regular expression",
             MAX_LINE_BYTES >> 30);
    return failed(error) ? NULL : reader_range(&finder->reader, from, to, error);
}

static void propose(struct finder *finder, size_t term, gammafs_bytes lines, size_t from)
{
    struct regex_cursor *cursor = &finder->cursors[term];
    cursor->proposal = regex_propose(finder->plan->terms[term].regex, finder->regex_scratch, lines,
                                     from, &cursor->gave_up);
}

/* Brings every proposal up to `from`, the start of a line, and gives the first. */
static size_t first_proposal(struct finder *finder, gammafs_bytes lines, size_t from,
                             gammafs_error *error)
{
    size_t first = REGEX_NO_MATCH;
    for (size_t term = 0; term < finder->plan->term_count; term++) {
        struct regex_cursor *cursor = &finder->cursors[term];
        if (from == 0)
            cursor->gave_up = false;
        if ((from == 0 || cursor->proposal < from) && job_continues(finder->job, error))
            propose(finder, term, lines, from);
        first = minimum(first, cursor->proposal);
    }
    return failed(error) ? REGEX_NO_MATCH : first;
}

/* `lines` are whole lines, and start at `offset` in the file. */
static enum flow scan_window(struct finder *finder, gammafs_bytes lines, uint64_t offset,
                             gammafs_error *error)
{
    const size_t last = lines.length - (lines.bytes[lines.length - 1] == '\n');
    for (size_t from = 0; from <= last;) {
        const size_t first = first_proposal(finder, lines, from, error);
        if (first > last)
            break;
        const uint8_t *before = memrchr(lines.bytes + from, '\n', first - from);
        const uint8_t *after = memchr(lines.bytes + first, '\n', last - first);
        const size_t start = before == NULL ? from : (size_t)(before - lines.bytes) + 1;
        const size_t end = after == NULL ? last : (size_t)(after - lines.bytes);
        for (size_t term = 0; term < finder->plan->term_count; term++) {
            if (finder->cursors[term].proposal <= end && !activate(finder, term, error))
                return FLOW_FAILED;
        }
        const enum flow flow = match_line(finder, (gammafs_bytes){lines.bytes + start, end - start},
                                          offset + start, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        from = end + 1;
    }
    return flow_after(!failed(error));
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
        const enum flow flow =
            bytes == NULL ? FLOW_FAILED
                          : scan_window(finder, (gammafs_bytes){bytes, to - from}, from, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/* Where a candidate lies in the file: at its end when it is the separator, or on failure. */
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

static bool activate_tag(struct finder *finder, size_t tag, gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    if (tag < plan->term_count)
        return activate(finder, tag, error);
    for (size_t term = plan->first_scanned; term < plan->term_count; term++) {
        if (!activate(finder, term, error))
            return false;
    }
    return true;
}

static enum flow check_candidates(struct finder *finder, gammafs_error *error)
{
    const uint64_t size = finder->content->size;
    size_t index = 0;
    for (uint64_t offset = candidate_offset(finder, 0, error); offset < size;) {
        const uint64_t start = reader_line_start(&finder->reader, offset, error);
        const uint64_t end = reader_line_end(&finder->reader, offset, error);
        for (; offset <= end && offset < size; offset = candidate_offset(finder, ++index, error)) {
            if (!activate_tag(finder, finder_tag(finder, index), error))
                return FLOW_FAILED;
        }
        const uint8_t *line = read_lines(finder, start, end, error);
        const enum flow flow =
            line == NULL ? FLOW_FAILED
                         : match_line(finder, (gammafs_bytes){line, end - start}, start, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

enum flow find_in_lines(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    if (finder->regex_scratch == NULL)
        finder->regex_scratch = regex_scratch_new(error);
    if (finder->cursors == NULL)
        finder->cursors = allocate_zeroed(finder->plan->term_count, sizeof *finder->cursors, error);
    if (finder->regex_scratch == NULL || finder->cursors == NULL)
        return FLOW_FAILED;
    regex_scratch_watch(finder->regex_scratch, finder->job);
    deactivate_all(finder);
    /* Moved comments put the candidates out of file order. */
    if (finder->keys != NULL && finder->moved_start == finder->content->text_length)
        return check_candidates(finder, error);
    return scan_lines(finder, from, to, error);
}
