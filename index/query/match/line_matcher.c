/* Keeps the next match of each active expression, and reports them in the order of their starts. */
#include "query/match/line_matcher.h"

#include "support/append.h"
#include "support/bits.h"
#include "support/utf8.h"

enum {
    /* Longer than motifs are, so that only a repetition such as N+ makes a run of this length. */
    LEAST_RUN = 64
};

bool line_matcher_activate(struct finder *finder, size_t term, gammafs_error *error)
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

bool line_matcher_activate_tag(struct finder *finder, size_t tag, gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    if (tag < plan->term_count)
        return line_matcher_activate(finder, tag, error);
    for (size_t term = plan->first_scanned; term < plan->term_count; term++) {
        if (!line_matcher_activate(finder, term, error))
            return false;
    }
    return true;
}

bool line_matcher_start(struct finder *finder, gammafs_error *error)
{
    if (finder->regex_scratch == NULL)
        finder->regex_scratch = regex_scratch_new(error);
    if (finder->cursors == NULL)
        finder->cursors = allocate_zeroed(finder->plan->term_count, sizeof *finder->cursors, error);
    if (finder->regex_scratch == NULL || finder->cursors == NULL)
        return false;
    regex_scratch_watch(finder->regex_scratch, finder->job);
    deactivate_all(finder);
    return true;
}

/* A line as the expressions see it. */
struct subject {
    gammafs_bytes text;
    size_t mark_length; /* of a byte-order mark at its start, if it is the first of its file */
    bool is_decoded;    /* each of its characters is one byte of the file */
    size_t index;       /* a place in the text, at first its start */
    uint64_t offset;    /* of that place in the file */
};

static inline bool match_from(struct finder *finder, size_t term, const struct subject *line,
                              size_t from, gammafs_error *error)
{
    const struct regex *regex = finder->plan->terms[term].regex;
    const struct regex_span part = regex_part_of_line(regex, line->text, line->mark_length);
    const gammafs_bytes text = {line->text.bytes + part.start, part.end - part.start};
    struct regex_span *span = &finder->cursors[term].match;
    if (!regex_match(regex, finder->regex_scratch, text, excess(from, part.start), span, error) ||
        (finder->plan->posix && !finder->plan->starts_only &&
         !regex_lengthen(regex, finder->regex_scratch, text, span, error)))
        return false;
    if (span->start != REGEX_NO_MATCH)
        *span = (struct regex_span){part.start + span->start, part.start + span->end};
    return true;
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

static inline bool match_again(struct finder *finder, size_t term, const struct subject *line,
                               size_t from, gammafs_error *error)
{
    finder->cursors[term].match.start = REGEX_NO_MATCH;
    return from >= line->text.length || match_from(finder, term, line, from, error);
}

/*
 * In a sequence the next match may overlap this one, but must reach past it. Trying each start in
 * a long run, such as one of N for N+, would take quadratic time, so its middle is passed over.
 */
static bool match_beyond(struct finder *finder, size_t term, const struct subject *line,
                         gammafs_error *error)
{
    const struct regex_span *next = &finder->cursors[term].match;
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
static bool pass_match(struct finder *finder, size_t leader, const struct subject *line,
                       gammafs_error *error)
{
    const struct regex_span span = finder->cursors[leader].match;
    const size_t from = maximum(span.end, span.start + 1);
    if (!finder->plan->disjoint)
        return finder->plan->by_record ? match_beyond(finder, leader, line, error)
                                       : match_again(finder, leader, line, from, error);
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
    if (finder->plan->by_record) {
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

enum flow line_matcher_run(struct finder *finder, gammafs_bytes line, uint64_t offset,
                           gammafs_error *error)
{
    struct subject subject = {.text = line, .offset = offset};
    if (!decode_subject(finder, &subject, error))
        return FLOW_FAILED;
    subject.mark_length = offset == 0 ? utf8_mark_length(subject.text) : 0;
    for (size_t index = 0; index < finder->active.count; index++) {
        if (!match_from(finder, finder->active.values[index], &subject, 0, error))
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
        if (failed(error) || !pass_match(finder, term, &subject, error))
            return FLOW_FAILED;
    }
    deactivate_all(finder);
    return !matched || ++finder->lines != finder->plan->max_lines ? FLOW_CONTINUE : FLOW_STOP;
}
