/* Follows ranges of the text to their sources, a pointer at a time, merging those that overlap. */
#include "text_index/tree/origins.h"

#include <stdlib.h>

bool interval_list_push(struct interval_list *list, uint64_t start, uint64_t end,
                        gammafs_error *error)
{
    if (list->count == list->capacity &&
        !reserve(&list->items, &list->capacity, list->count + 1, sizeof *list->items, error))
        return false;
    list->items[list->count++] = (struct interval){start, end};
    return true;
}

static int compare_starts(const void *first, const void *second)
{
    const uint64_t one = ((const struct interval *)first)->start;
    const uint64_t other = ((const struct interval *)second)->start;
    return (one > other) - (one < other);
}

void interval_list_sort(const struct interval_list *list)
{
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, compare_starts);
}

static bool find_span(const struct origin_finder *finder, uint64_t position, struct span *span,
                      uint64_t *end, gammafs_error *error)
{
    uint64_t index = 0;
    if (finder->tree != NULL)
        return gamma_tree_span_at(finder->tree, position, &index, span, end, error);
    const struct spans *spans = finder->layout->spans;
    index = spans_find(spans, position);
    *span = spans->items[index];
    *end = spans->items[index + 1].start;
    return true;
}

static bool find_slice(const struct origin_finder *finder, uint64_t offset, struct slice *slice,
                       gammafs_error *error)
{
    if (finder->tree != NULL)
        return slices_find(&finder->tree->literals->slices, offset, slice, error);
    const struct frame_layout *layout = finder->layout;
    *slice =
        layout->slices[last_key_up_to(SORTED_KEYS(layout->slices, layout->count, start), offset)];
    return true;
}

static bool add_frames(struct origin_finder *finder, uint64_t offset, uint64_t length,
                       gammafs_error *error)
{
    struct numbers *frames = &finder->frames;
    struct slice slice;
    for (const uint64_t end = offset + length; offset < end; offset = slice.start + slice.length) {
        if (!find_slice(finder, offset, &slice, error))
            return false;
        const bool repeats = frames->count > 0 && frames->values[frames->count - 1] == slice.frame;
        if (!repeats && !numbers_push(frames, slice.frame, error))
            return false;
    }
    return true;
}

static bool add_source(struct origin_finder *finder, uint64_t source, uint64_t length,
                       gammafs_error *error)
{
    const uint64_t origin = earlier_origin(
        finder->tree != NULL ? finder->tree->length : spans_text_length(finder->layout->spans));
    if (source < origin)
        return interval_list_push(&finder->sources, source, source + length, error);
    return interval_list_push(&finder->earlier, source - origin, source - origin + length, error);
}

/* Takes the frames of the literal parts of `ranges`, and lists the sources of the other parts. */
static bool follow_once(struct origin_finder *finder, gammafs_error *error)
{
    const struct interval_list *ranges = &finder->ranges;
    interval_list_sort(ranges);
    uint64_t position = 0;
    struct span span = {0};
    uint64_t span_end = 0;
    for (const struct interval *range = ranges->items; range < ranges->items + ranges->count;
         range++) {
        for (position = maximum(position, range->start); position < range->end;) {
            if (position >= span_end && !find_span(finder, position, &span, &span_end, error))
                return false;
            const uint64_t inside = position - span.start;
            const uint64_t length = minimum(range->end, span_end) - position;
            if (!(span.source == SPAN_LITERAL
                      ? add_frames(finder, span.literal + inside, length, error)
                      : add_source(finder, span.source + inside, length, error)))
                return false;
            position += length;
        }
    }
    const struct interval_list followed = finder->ranges;
    finder->ranges = finder->sources;
    finder->sources = (struct interval_list){followed.items, 0, followed.capacity};
    return true;
}

bool origins_find(struct origin_finder *finder, gammafs_error *error)
{
    finder->frames.count = 0;
    /* Each pointer leads to a lower level, so only pointers that form a cycle leave any range. */
    for (uint32_t hops = 0; hops <= MAX_TOP_SHIFT + 1 && finder->ranges.count > 0; hops++)
        if (!follow_once(finder, error))
            return false;
    return true;
}

void origins_free(struct origin_finder *finder)
{
    free(finder->ranges.items);
    free(finder->sources.items);
    free(finder->earlier.items);
    numbers_free(&finder->frames);
}

bool origin_of_byte(const struct gamma_tree *tree, uint64_t position, uint64_t *frame,
                    gammafs_error *error)
{
    for (uint32_t hops = 0; hops <= tree->levels; hops++) {
        uint64_t index = 0;
        uint64_t end = 0;
        struct span span;
        if (!gamma_tree_span_at(tree, position, &index, &span, &end, error))
            return false;
        const uint64_t inside = position - span.start;
        if (span.source == SPAN_LITERAL) {
            struct slice slice;
            if (!slices_find(&tree->literals->slices, span.literal + inside, &slice, error))
                return false;
            *frame = slice.frame;
            return true;
        }
        if (span.source > tree->length)
            return false;
        position = span.source + inside;
    }
    return fail_damaged(error, tree->sections.container, "the pointers of its tree form a cycle");
}

/* Replaces `ranges` with those that lie in earlier segments, or that pointers lead to there. */
static bool follow_in_segment(const struct gamma_tree *tree, struct interval_list *ranges,
                              struct frame_set *frames, gammafs_error *error)
{
    struct origin_finder finder = {.tree = tree};
    for (size_t index = 0; index < ranges->count && !failed(error); index++) {
        const struct interval range = ranges->items[index];
        if (range.end > tree->start)
            interval_list_push(&finder.ranges, excess(range.start, tree->start),
                               range.end - tree->start, error);
        if (range.start < tree->start)
            interval_list_push(&finder.earlier, range.start, minimum(range.end, tree->start),
                               error);
    }
    const bool found =
        !failed(error) && origins_find(&finder, error) &&
        (finder.ranges.count == 0 ||
         fail_damaged(error, tree->sections.container, "the pointers of its tree form a cycle"));
    for (size_t index = 0; found && index < finder.frames.count; index++)
        frame_set_add(frames, tree->first_frame + finder.frames.values[index]);
    const struct interval_list followed = *ranges;
    *ranges = finder.earlier;
    finder.earlier = followed;
    origins_free(&finder);
    return found;
}

bool origins_in_text(const struct gamma_tree *tree, struct interval_list *ranges,
                     struct frame_set *frames, gammafs_error *error)
{
    for (; tree != NULL && ranges->count > 0; tree = tree->earlier)
        if (!follow_in_segment(tree, ranges, frames, error))
            return false;
    return true;
}
