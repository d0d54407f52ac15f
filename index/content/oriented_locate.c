/*
 * Locates in a text with flipped ranges. An occurrence touches no such range, lies inside one, or
 * crosses the edge of one. Each kind has a search of its own, so each is reported once.
 */
#include "content/oriented.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    BATCH_POSITIONS = 256,
    /* Not measured: edges that lie close together are read as one stretch of about this length. */
    STRETCH_BYTES = 64 << 10
};

enum placement {
    PLACED_OUTSIDE = 1,
    PLACED_INSIDE = 2,
    PLACED_ACROSS = 4
};

struct window_test {
    window_matcher match;
    const void *context;
};

static enum flow pass_on(const struct mirroring_sink *sink, uint32_t wanted,
                         const uint64_t *positions, size_t count, gammafs_error *error)
{
    const struct transform *transform = sink->transform;
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = 0; flow == FLOW_CONTINUE && next < count;) {
        uint64_t batch[BATCH_POSITIONS];
        size_t kept = 0;
        for (; next < count && kept < BATCH_POSITIONS; next++) {
            const uint64_t start = positions[next];
            const uint64_t end = start + sink->length;
            const struct interval range =
                flip_get(transform, flip_after(transform, start, error), error);
            const bool is_inside = start >= range.start && end <= range.end;
            const uint32_t overlapping = is_inside ? PLACED_INSIDE : PLACED_ACROSS;
            if (((end <= range.start ? PLACED_OUTSIDE : overlapping) & wanted) != 0)
                batch[kept++] = is_inside ? range.start + (range.end - end) : start;
        }
        if (failed(error))
            return FLOW_FAILED;
        if (kept > 0)
            flow = sink->request->sink(sink->request->context, batch, kept, error);
    }
    return flow;
}

enum flow mirror_positions(void *context, const uint64_t *positions, size_t count,
                           gammafs_error *error)
{
    return pass_on(context, PLACED_OUTSIDE | PLACED_INSIDE, positions, count, error);
}

static enum flow take_outside(void *context, const uint64_t *positions, size_t count,
                              gammafs_error *error)
{
    return pass_on(context, PLACED_OUTSIDE, positions, count, error);
}

static enum flow take_inside(void *context, const uint64_t *positions, size_t count,
                             gammafs_error *error)
{
    return pass_on(context, PLACED_INSIDE, positions, count, error);
}

/* Tests the windows that start in `starts`, in the files' orientation. */
static enum flow search_stretch(const struct mirroring_sink *sink, struct window_test matcher,
                                struct interval starts, gammafs_error *error)
{
    const size_t length = starts.end - starts.start + sink->length - 1;
    uint8_t *bytes = allocate(length, 1, error);
    struct numbers offsets = {0};
    enum flow flow =
        flow_after(bytes != NULL && job_continues(sink->request->job, error) &&
                   oriented_extract(sink->transform, starts.start, length, bytes, error) &&
                   matcher.match(matcher.context, bytes, length, &offsets, error));
    for (size_t index = 0; index < offsets.count; index++)
        offsets.values[index] += starts.start;
    if (flow == FLOW_CONTINUE)
        flow = pass_on(sink, PLACED_ACROSS, offsets.values, offsets.count, error);
    numbers_free(&offsets);
    free(bytes);
    return flow;
}

static enum flow search_edges(const struct mirroring_sink *sink, struct window_test matcher,
                              gammafs_error *error)
{
    const struct transform *transform = sink->transform;
    const uint64_t most = excess(text_index_length(transform->index) + 1, sink->length);
    struct interval starts = {0};
    for (uint64_t number = 0; number < 2 * flip_count(transform); number++) {
        const struct interval range = flip_get(transform, number / 2, error);
        if (failed(error))
            return FLOW_FAILED;
        const uint64_t edge = number % 2 == 0 ? range.start : range.end;
        const uint64_t first = maximum(excess(edge + 1, sink->length), starts.end);
        if (first >= minimum(edge, most))
            continue;
        if (first > starts.end || first - starts.start > maximum(sink->length, STRETCH_BYTES)) {
            const enum flow flow = starts.start == starts.end
                                       ? FLOW_CONTINUE
                                       : search_stretch(sink, matcher, starts, error);
            if (flow != FLOW_CONTINUE)
                return flow;
            starts.start = first;
        }
        starts.end = minimum(edge, most);
    }
    return starts.start == starts.end ? FLOW_CONTINUE
                                      : search_stretch(sink, matcher, starts, error);
}

/* A window_matcher whose context is a request for a pattern. */
static bool match_pattern(const void *context, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    const struct locate_request *request = context;
    for (size_t offset = 0; offset + request->length <= length; offset++)
        if (common_prefix(bytes + offset, request->pattern, request->length, request->fold) ==
                request->length &&
            !numbers_push(offsets, offset, error))
            return false;
    return true;
}

static bool may_be_flipped(const struct locate_request *request, size_t from, size_t to)
{
    for (size_t index = from; index < to; index++) {
        const uint8_t byte = request->pattern[index];
        if (!is_flippable(request->fold && (uint8_t)(byte - 'a') < 26 ? byte ^ 0x20 : byte))
            return false;
    }
    return from < to;
}

/*
 * A flipped range has only blanks beside it on its line. So a pattern can cross its edge only if
 * one line of the pattern, without its blanks, is flippable and is not the whole pattern.
 */
static bool may_cross_edge(const struct locate_request *request)
{
    const uint8_t *pattern = request->pattern;
    for (size_t from = 0, end = 0; from < request->length; from = ++end) {
        while (end < request->length && !is_line_break(pattern[end]))
            end++;
        size_t to = end;
        while (from < to && is_white_space(pattern[from]))
            from++;
        while (from < to && is_white_space(pattern[to - 1]))
            to--;
        if (to - from < request->length && may_be_flipped(request, from, to))
            return true;
    }
    return false;
}

static enum flow locate_flipped(struct text_index *index, struct mirroring_sink *sink,
                                gammafs_error *error)
{
    struct locate_request request = *sink->request;
    uint8_t *pattern = allocate(request.length, 1, error);
    if (pattern == NULL)
        return FLOW_FAILED;
    memcpy(pattern, request.pattern, request.length);
    reverse_complement(pattern, request.length);
    request.pattern = pattern;
    request.frames = NULL;
    request.sink = take_inside;
    request.context = sink;
    const enum flow flow = locate(index, &request, error);
    free(pattern);
    return flow;
}

enum flow oriented_locate(struct sequences sequences, const struct locate_request *request,
                          gammafs_error *error)
{
    if (flip_count(sequences.transform) == 0)
        return locate(sequences.index, request, error);
    struct mirroring_sink sink = {sequences.transform, request, request->length};
    struct locate_request forward = *request;
    forward.sink = take_outside;
    forward.context = &sink;
    const enum flow flow = locate(sequences.index, &forward, error);
    if (flow != FLOW_CONTINUE)
        return flow;
    if (may_be_flipped(request, 0, request->length))
        return locate_flipped(sequences.index, &sink, error);
    return may_cross_edge(request)
               ? search_edges(&sink, (struct window_test){match_pattern, request}, error)
               : FLOW_CONTINUE;
}

struct flipped_matcher {
    struct window_test forward;
    size_t window;
};

/* A window_matcher for the windows whose reverse complement matches. */
static bool match_flipped(const void *context, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    const struct flipped_matcher *matcher = context;
    uint8_t *flipped = allocate(length, 1, error);
    if (flipped == NULL)
        return false;
    memcpy(flipped, bytes, length);
    reverse_complement(flipped, length);
    const size_t first = offsets->count;
    const bool matched =
        matcher->forward.match(matcher->forward.context, flipped, length, offsets, error);
    free(flipped);
    for (size_t low = first, high = offsets->count; low < high; low++) {
        const uint64_t offset = offsets->values[low];
        offsets->values[low] = length - matcher->window - offsets->values[--high];
        offsets->values[high] = length - matcher->window - offset;
    }
    return matched;
}

enum flow oriented_locate_matching(struct sequences sequences, const struct locate_request *request,
                                   window_matcher matcher, const void *matcher_context,
                                   gammafs_error *error)
{
    if (flip_count(sequences.transform) == 0)
        return locate_matching(sequences.index, request, matcher, matcher_context, error);
    struct mirroring_sink sink = {sequences.transform, request, request->length};
    const struct flipped_matcher flipped = {{matcher, matcher_context}, request->length};
    struct locate_request stored = *request;
    stored.sink = take_outside;
    stored.context = &sink;
    enum flow flow = locate_matching(sequences.index, &stored, matcher, matcher_context, error);
    stored.sink = take_inside;
    if (flow == FLOW_CONTINUE)
        flow = locate_matching(sequences.index, &stored, match_flipped, &flipped, error);
    return flow == FLOW_CONTINUE ? search_edges(&sink, flipped.forward, error) : flow;
}
