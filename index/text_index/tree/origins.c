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

bool origins_add(struct origin_finder *finder, uint64_t start, uint64_t end, gammafs_error *error)
{
    return interval_list_push(&finder->ranges, start, end, error);
}

static int compare_starts(const void *first, const void *second)
{
    const uint64_t one = ((const struct interval *)first)->start;
    const uint64_t other = ((const struct interval *)second)->start;
    return (one > other) - (one < other);
}

static bool span_at(const struct origin_finder *finder, uint64_t position, struct span *span,
                    uint64_t *end, gammafs_error *error)
{
    uint64_t index = 0;
    if (finder->tree != NULL)
        return gamma_tree_span_at(finder->tree, position, &index, span, end, error);
    index = spans_find(finder->spans, position);
    *span = finder->spans->items[index];
    *end = finder->spans->items[index + 1].start;
    return true;
}

static bool add_frames(struct origin_finder *finder, uint64_t offset, uint64_t length,
                       gammafs_error *error)
{
    struct numbers *frames = &finder->frames;
    if (finder->tree != NULL && (offset > finder->tree->literals->length ||
                                 length > finder->tree->literals->length - offset))
        return fail_damaged(error, finder->tree->sections.container,
                            "a leaf lies past the literal bytes");
    const uint64_t last = (offset + length - 1) >> finder->frame_shift;
    for (uint64_t frame = offset >> finder->frame_shift; frame <= last; frame++) {
        const bool repeats = frames->count > 0 && frames->values[frames->count - 1] == frame;
        if (!repeats && !numbers_push(frames, frame, error))
            return false;
    }
    return true;
}

/* Takes the frames of the literal parts of `ranges`, and lists the sources of the other parts. */
static bool follow_once(struct origin_finder *finder, gammafs_error *error)
{
    const struct interval_list *ranges = &finder->ranges;
    if (ranges->count > 1)
        qsort(ranges->items, ranges->count, sizeof *ranges->items, compare_starts);
    uint64_t position = 0;
    struct span span = {0};
    uint64_t span_end = 0;
    for (const struct interval *range = ranges->items; range < ranges->items + ranges->count;
         range++) {
        for (position = maximum(position, range->start); position < range->end;) {
            if (position >= span_end && !span_at(finder, position, &span, &span_end, error))
                return false;
            const uint64_t inside = position - span.start;
            const uint64_t length = minimum(range->end, span_end) - position;
            if (!(span.source == SPAN_LITERAL
                      ? add_frames(finder, span.literal + inside, length, error)
                      : interval_list_push(&finder->sources, span.source + inside,
                                           span.source + inside + length, error)))
                return false;
            position += length;
        }
    }
    return true;
}

bool origins_find(struct origin_finder *finder, gammafs_error *error)
{
    finder->frames.count = 0;
    /* Each pointer leads to a lower level. Spans in memory were built or checked to be so. */
    for (uint32_t hops = 0; finder->ranges.count > 0; hops++) {
        if (finder->tree != NULL && hops > finder->tree->levels)
            return fail_damaged(error, finder->tree->sections.container,
                                "the pointers of its tree form a cycle");
        finder->sources.count = 0;
        if (!follow_once(finder, error))
            return false;
        const struct interval_list followed = finder->ranges;
        finder->ranges = finder->sources;
        finder->sources = followed;
    }
    return true;
}

void origins_free(struct origin_finder *finder)
{
    free(finder->ranges.items);
    free(finder->sources.items);
    numbers_free(&finder->frames);
}
