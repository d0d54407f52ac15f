/* Finds literals and primers in a content's text, which a transform may have changed. */
#include "query/match/finder.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Bounds the matches of all primers in one window. */
    MOST_PRIMER_MATCHES = 4 << 20
};

/* A search of part of the text. Matches go to `sink` in text order. */
struct pass {
    struct finder *finder;
    struct text_scratch *scratch;
    match_sink sink;
    void *context;
    bool restores_case; /* the text differs from the file in a way that matters */
    uint64_t window_start;
    size_t next_key;
};

static bool is_transformed(const struct finder *finder)
{
    return finder->content->transform != NULL;
}

/* Whether the term's bytes at `text_offset` can be a hit. The caller checks `error`. */
static bool locate_match(struct finder *finder, const struct term *term, uint64_t text_offset,
                         struct match *match, gammafs_error *error)
{
    *match = (struct match){.term = term,
                            .text_offset = text_offset,
                            .location = {.offset = text_offset, .length = term->text.length}};
    if (!is_transformed(finder))
        return true;
    return finder->content->transform->functions->locate(
               finder->content, text_offset, term->text.length, &match->location, error) &&
           match->location.is_hit &&
           (match->location.in_sequence || !finder->plan->sequences_only) &&
           (!finder->plan->dna || finder_holds_bases(finder, match->location.record, error));
}

static enum flow report(struct pass *pass, size_t term, uint64_t text_offset, gammafs_error *error)
{
    struct match match;
    if (!locate_match(pass->finder, &pass->finder->plan->terms[term], text_offset, &match, error))
        return flow_after(!failed(error));
    return pass->sink(pass->context, &match, error);
}

static enum flow report_literal(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    struct pass *pass = context;
    return report(pass, pass->finder->plan->first_scanned + literal, pass->window_start + offset,
                  error);
}

/*
 * Fills the window with the text at `text_offset`, in the file's case where that matters. Text that
 * is known to be `sequence` in upper case is not extracted.
 */
static bool load_window(struct pass *pass, uint64_t text_offset, uint64_t length,
                        const uint8_t *sequence, gammafs_error *error)
{
    const struct finder *finder = pass->finder;
    struct buffer *window = &pass->scratch->window;
    window->length = minimum(length, finder->content->text_length - text_offset);
    pass->window_start = text_offset;
    if (!reserve(&window->bytes, &window->capacity, window->length, 1, error))
        return false;
    for (size_t index = 0; sequence != NULL && index < window->length; index++) {
        const uint8_t byte = sequence[index];
        window->bytes[index] = (uint8_t)(byte - 'a') < 26 ? byte ^ 0x20 : byte;
    }
    return (sequence != NULL ||
            finder_extract(finder, text_offset, window->length, window->bytes, error)) &&
           (!pass->restores_case ||
            finder->content->transform->functions->restore_case(
                finder->content, text_offset, window->length, window->bytes, error));
}

static enum flow scan_literals(struct pass *pass, size_t starts, gammafs_error *error)
{
    const struct buffer *window = &pass->scratch->window;
    return literal_set_scan(pass->finder->plan->literals,
                            (gammafs_bytes){window->bytes, window->length}, starts, report_literal,
                            pass, error);
}

static enum flow scan_primers(struct pass *pass, size_t starts, gammafs_error *error)
{
    const struct plan *plan = pass->finder->plan;
    struct text_scratch *scratch = pass->scratch;
    scratch->keys.count = 0;
    for (size_t number = 0; number < plan->term_count; number++) {
        const struct term *term = &plan->terms[number];
        const size_t length = minimum(scratch->window.length, starts + term->text.length - 1);
        scratch->offsets.count = 0;
        if (!job_continues(pass->finder->job, error) ||
            !primer_scan(term->primer, scratch->window.bytes, length, &scratch->offsets, error))
            return FLOW_FAILED;
        for (size_t index = 0; index < scratch->offsets.count; index++) {
            if (!numbers_push(&scratch->keys, scratch->offsets.values[index] << 32 | number, error))
                return FLOW_FAILED;
        }
    }
    if (plan->term_count > 1 && !numbers_sort(scratch->keys.values, scratch->keys.count, error))
        return FLOW_FAILED;
    for (size_t index = 0; index < scratch->keys.count; index++) {
        const uint64_t key = scratch->keys.values[index];
        const enum flow flow = report(pass, (uint32_t)key, pass->window_start + (key >> 32), error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return FLOW_CONTINUE;
}

static enum flow scan_range(struct pass *pass, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct finder *finder = pass->finder;
    const struct plan *plan = finder->plan;
    const size_t overlap = plan->terms[0].text.length - 1;
    uint64_t step = maximum(finder->tuning->window_bytes, overlap);
    if (plan->dna)
        step = minimum(step, divide_up(MOST_PRIMER_MATCHES, plan->term_count));
    for (; from < to; from += step) {
        /* Only a match that reaches out of a hole can start in one. */
        if (!plan->matches_zeros)
            from = maximum(from, excess(holes_skip(&finder->content->holes, from, error), overlap));
        if (from >= to)
            break;
        const size_t starts = minimum(step, to - from);
        finder->bytes_scanned += starts;
        if (!job_continues(finder->job, error) ||
            !load_window(pass, from, starts + overlap, NULL, error))
            return FLOW_FAILED;
        const enum flow flow =
            plan->dna ? scan_primers(pass, starts, error) : scan_literals(pass, starts, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/* The index has found the term in the text; only its letter case may still be wrong. */
static enum flow check_candidate(struct pass *pass, const struct term *term, uint64_t text_offset,
                                 gammafs_error *error)
{
    struct finder *finder = pass->finder;
    struct match match;
    if (term->text.length > finder->content->text_length - text_offset ||
        !locate_match(finder, term, text_offset, &match, error))
        return flow_after(!failed(error));
    const bool exact = !finder->plan->fold && !finder->plan->dna;
    const bool was_folded =
        term->has_lower_case && (is_transformed(finder) || finder->candidates->folds_plain);
    if (pass->restores_case || (exact && was_folded)) {
        const bool known = match.location.in_sequence || !term->has_lower_case;
        if (!load_window(pass, text_offset, term->text.length, known ? term->text.bytes : NULL,
                         error))
            return FLOW_FAILED;
        if (memcmp(pass->scratch->window.bytes, term->text.bytes, term->text.length) != 0)
            return FLOW_CONTINUE;
    }
    return pass->sink(pass->context, &match, error);
}

static enum flow check_range(struct pass *pass, uint64_t from, uint64_t to, gammafs_error *error)
{
    const struct finder *finder = pass->finder;
    const struct plan *plan = finder->plan;
    for (; pass->next_key < finder->key_count; pass->next_key++) {
        const uint64_t text_offset = finder_text_offset(finder, pass->next_key);
        const size_t tag = finder_tag(finder, pass->next_key);
        if (text_offset >= to)
            break;
        if (text_offset < from)
            continue;
        if (pass->next_key % 256 == 255 && !job_continues(finder->job, error))
            return FLOW_FAILED;
        if (tag >= plan->term_count &&
            !load_window(pass, text_offset, plan->terms[plan->first_scanned].text.length, NULL,
                         error))
            return FLOW_FAILED;
        const enum flow flow = tag < plan->term_count
                                   ? check_candidate(pass, &plan->terms[tag], text_offset, error)
                                   : scan_literals(pass, 1, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return FLOW_CONTINUE;
}

/* Reports the matches that start in [from, to). The ranges of one pass ascend. */
static enum flow search_range(struct pass *pass, uint64_t from, uint64_t to, gammafs_error *error)
{
    return pass->finder->keys == NULL ? scan_range(pass, from, to, error)
                                      : check_range(pass, from, to, error);
}

/* Puts the matches in moved comments back among the others, a window of them at a time. */
struct merge {
    struct pass comments;
    uint64_t searched; /* up to here in the text */
    struct match_list waiting;
    size_t next;
};

static enum flow deliver_comments_before(struct merge *merge, uint64_t offset, gammafs_error *error)
{
    struct finder *finder = merge->comments.finder;
    const uint64_t end = finder->content->text_length;
    for (;;) {
        for (; merge->next < merge->waiting.count; merge->next++) {
            if (merge->waiting.matches[merge->next].location.offset >= offset)
                return FLOW_CONTINUE;
            const enum flow flow =
                accept_literal(finder, &merge->waiting.matches[merge->next], error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        const uint64_t from = merge->searched;
        if (from >= end)
            return FLOW_CONTINUE;
        merge->next = merge->waiting.count = 0;
        merge->searched = minimum(from + finder->tuning->window_bytes, end);
        const enum flow flow = search_range(&merge->comments, from, merge->searched, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
}

static enum flow deliver_merged(void *context, const struct match *match, gammafs_error *error)
{
    struct merge *merge = context;
    const enum flow flow = deliver_comments_before(merge, match->location.offset, error);
    return flow == FLOW_CONTINUE ? accept_literal(merge->comments.finder, match, error) : flow;
}

static enum flow search_with_moved_comments(struct pass *pass, uint64_t moved_start,
                                            gammafs_error *error)
{
    struct text_scratch scratch = {0};
    struct merge merge = {.comments = *pass, .searched = moved_start, .waiting.limit = SIZE_MAX};
    merge.comments.scratch = &scratch;
    merge.comments.sink = match_list_add;
    merge.comments.context = &merge.waiting;
    struct pass sequences = *pass;
    sequences.sink = deliver_merged;
    sequences.context = &merge;
    enum flow flow = search_range(&sequences, 0, moved_start, error);
    if (flow == FLOW_CONTINUE)
        flow = deliver_comments_before(&merge, UINT64_MAX, error);
    text_scratch_free(&scratch);
    free(merge.waiting.matches);
    return flow;
}

enum flow find_in_text(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct pass pass = {
        .finder = finder, .scratch = &finder->text, .sink = accept_literal, .context = finder};
    pass.restores_case =
        is_transformed(finder) && !finder->plan->dna && !finder->plan->fold &&
        finder->content->transform->functions->changes_case(finder->content, error);
    if (failed(error))
        return FLOW_FAILED;
    return finder->moved_start < to ? search_with_moved_comments(&pass, finder->moved_start, error)
                                    : search_range(&pass, from, to, error);
}
