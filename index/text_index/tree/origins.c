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

static bool layout_span_at(const void *context, uint64_t position, struct span *span, uint64_t *end,
                           gammafs_error *error)
{
    (void)error;
    const struct spans *spans = ((const struct frame_layout *)context)->spans;
    const struct span *found = &spans->items[spans_find(spans, position)];
    *span = *found;
    *end = found[1].start;
    return true;
}

static bool layout_slice_at(const void *context, uint64_t offset, struct slice *slice,
                            gammafs_error *error)
{
    (void)error;
    *slice = *frame_layout_find(context, offset);
    return true;
}

struct segment_tables segment_tables_of_layout(const struct frame_layout *layout)
{
    return (struct segment_tables){layout, spans_text_length(layout->spans), layout_span_at,
                                   layout_slice_at};
}

static bool stored_span_at(const void *context, uint64_t position, struct span *span, uint64_t *end,
                           gammafs_error *error)
{
    uint64_t index = 0;
    return gamma_tree_span_at(context, position, &index, span, end, error);
}

static bool stored_slice_at(const void *context, uint64_t offset, struct slice *slice,
                            gammafs_error *error)
{
    const struct gamma_tree *tree = context;
    return slices_find(&tree->literals->slices, offset, slice, error);
}

static bool add_frames(struct origin_finder *finder, uint64_t offset, uint64_t length,
                       gammafs_error *error)
{
    struct numbers *frames = &finder->frames;
    struct slice slice;
    for (const uint64_t end = offset + length; offset < end; offset = slice.start + slice.length) {
        if (!finder->tables.slice_at(finder->tables.context, offset, &slice, error))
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
    const uint64_t origin = earlier_origin(finder->tables.length);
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
            if (position >= span_end &&
                !finder->tables.span_at(finder->tables.context, position, &span, &span_end, error))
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

/* Replaces `ranges` with those that lie in earlier segments, or that pointers lead to there. */
static bool follow_in_segment(const struct gamma_tree *tree, struct interval_list *ranges,
                              struct frame_set *frames, gammafs_error *error)
{
    struct origin_finder finder = {.tables = {tree, tree->length, stored_span_at, stored_slice_at}};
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
