/* Finds the line around each boundary and each start of a slice, and the frames that it draws on.
 */
#include "text_index/map/cut_lines.h"

#include "text_index/tree/origins.h"

#include <assert.h>

enum {
    LENGTH_BITS = 16,
    /* Most lines end within the first read. Each further read doubles, up to the second size. */
    FIRST_READ_BYTES = 64,
    MOST_READ_BYTES = 16 << 10,
    /* The search for lines polls for cancellation this often. */
    SPANS_PER_POLL = 4096
};

static_assert(MAX_CUT_LINE_BYTES < 1 << LENGTH_BITS && MAX_TEXT_SHIFT + LENGTH_BITS <= 64,
              "a line packs into one number");

struct line_search {
    const struct map_source *source;
    struct cut_lines *cut;
    uint64_t text_length;
    uint64_t next_line; /* where the line after the last cut one starts */
    struct origin_finder short_line;
    struct origin_finder long_lines;
};

/* Moves `*position` back to the start of its line. */
static bool find_line_start(const struct line_search *search, uint64_t *position,
                            gammafs_error *error)
{
    const struct map_source *source = search->source;
    uint8_t bytes[MOST_READ_BYTES];
    for (size_t step = FIRST_READ_BYTES; *position > search->next_line;
         step = minimum(2 * step, MOST_READ_BYTES)) {
        const size_t length = minimum(step, *position - search->next_line);
        *position -= length;
        if (!source->read_text(source->context, *position, length, bytes, error))
            return false;
        const uint8_t *newline = memrchr(bytes, '\n', length);
        if (newline != NULL) {
            *position += (uint64_t)(newline - bytes) + 1;
            break;
        }
    }
    return true;
}

/* Moves `*position` on to the newline that ends its line, or to the end of the text. */
static bool find_line_end(const struct line_search *search, uint64_t *position,
                          gammafs_error *error)
{
    const struct map_source *source = search->source;
    uint8_t bytes[MOST_READ_BYTES];
    for (size_t step = FIRST_READ_BYTES; *position < search->text_length;
         step = minimum(2 * step, MOST_READ_BYTES)) {
        const size_t length = minimum(step, search->text_length - *position);
        if ((step == MOST_READ_BYTES && !job_continues(source->job, error)) ||
            !source->read_text(source->context, *position, length, bytes, error))
            return false;
        const uint8_t *newline = memchr(bytes, '\n', length);
        *position += newline != NULL ? (uint64_t)(newline - bytes) : length;
        if (newline != NULL)
            break;
    }
    return true;
}

static bool add_short_line(struct line_search *search, struct interval line, gammafs_error *error)
{
    struct cut_lines *cut = search->cut;
    const struct numbers *frames = &search->short_line.frames;
    if (!interval_list_push(&search->short_line.ranges, line.start, line.end, error) ||
        !origins_find(&search->short_line, error))
        return false;
    for (size_t index = 0; index < frames->count; index++) {
        size_t earlier = 0;
        while (frames->values[earlier] != frames->values[index])
            earlier++;
        if (earlier == index &&
            !numbers_push(&cut->members, frames->values[index] << cut->line_bits | cut->lines.count,
                          error))
            return false;
    }
    return numbers_push(&cut->lines, line.start << LENGTH_BITS | (line.end - line.start), error);
}

/* Takes the line that has bytes on both sides of `position`, if there is one. */
static bool visit_cut(struct line_search *search, uint64_t position, gammafs_error *error)
{
    struct interval line = {position, position};
    if (position <= search->next_line)
        return true;
    if (!find_line_start(search, &line.start, error))
        return false;
    search->next_line = line.start;
    if (line.start == position)
        return true;
    if (!find_line_end(search, &line.end, error))
        return false;
    search->next_line = line.end + 1;
    if (line.end == position)
        return true;
    return line.end - line.start > MAX_CUT_LINE_BYTES
               ? interval_list_push(&search->long_lines.ranges, line.start, line.end, error)
               : add_short_line(search, line, error);
}

/*
 * No map has the line across the start of a segment, since that lies between two files. But a copy
 * of it can be a line of one file, so the copy counts as cut there.
 */
static bool visit_copied_edges(struct line_search *search, const struct span *span,
                               const struct gamma_tree *tree, gammafs_error *error)
{
    const uint64_t source = span->source - earlier_origin(search->text_length);
    if (tree == NULL || tree->start <= source)
        return true;
    const uint64_t inside = tree->start - source;
    return visit_copied_edges(search, span, tree->earlier, error) &&
           (inside >= span[1].start - span->start ||
            visit_cut(search, span->start + inside, error));
}

static bool visit_cuts(struct line_search *search, gammafs_error *error)
{
    const struct frame_layout *layout = search->source->layout;
    const struct spans *spans = layout->spans;
    size_t slice = 0;
    for (size_t index = 0; index < spans->count; index++) {
        const struct span *span = &spans->items[index];
        if ((index % SPANS_PER_POLL == 0 && !job_continues(search->source->job, error)) ||
            !visit_cut(search, span->start, error))
            return false;
        if (span->source != SPAN_LITERAL && span->source > search->text_length &&
            !visit_copied_edges(search, span, search->source->earlier, error))
            return false;
        for (; slice < layout->count && layout->slices[slice].start < span[1].literal; slice++)
            if (!visit_cut(search, span->start + (layout->slices[slice].start - span->literal),
                           error))
                return false;
    }
    return true;
}

static bool list_borrowed(struct line_search *search, gammafs_error *error)
{
    const struct gamma_tree *earlier = search->source->earlier;
    struct frame_set frames = {0};
    const bool listed =
        earlier == NULL || (frame_set_start(&frames, gamma_tree_frames_end(earlier), error) &&
                            origins_in_text(earlier, &search->short_line.earlier, &frames, error) &&
                            origins_in_text(earlier, &search->long_lines.earlier, &frames, error) &&
                            frame_set_list(&frames, &search->cut->borrowed, error));
    frame_set_free(&frames);
    return listed;
}

bool cut_lines_find(const struct map_source *source, struct cut_lines *cut, gammafs_error *error)
{
    struct line_search search = {.source = source,
                                 .cut = cut,
                                 .text_length = spans_text_length(source->layout->spans),
                                 .short_line.layout = source->layout,
                                 .long_lines.layout = source->layout};
    *cut = (struct cut_lines){.line_bits =
                                  bit_width(source->layout->spans->count + source->layout->count)};
    if (cut->line_bits + bit_width(source->layout->frame_count) > 64)
        return fail(error, GAMMAFS_ERROR_LIMIT, "too many frames and spans for one index");
    const bool found = frame_set_start(&cut->long_lines, source->layout->frame_count, error) &&
                       visit_cuts(&search, error) && origins_find(&search.long_lines, error) &&
                       list_borrowed(&search, error) &&
                       numbers_sort(cut->members.values, cut->members.count, error);
    for (size_t index = 0; found && index < search.long_lines.frames.count; index++)
        frame_set_add(&cut->long_lines, search.long_lines.frames.values[index]);
    origins_free(&search.short_line);
    origins_free(&search.long_lines);
    return found;
}

void cut_lines_free(struct cut_lines *cut)
{
    numbers_free(&cut->lines);
    numbers_free(&cut->members);
    numbers_free(&cut->borrowed);
    frame_set_free(&cut->long_lines);
}

size_t cut_lines_first_member(const struct cut_lines *cut, uint64_t frame)
{
    size_t low = 0;
    for (size_t high = cut->members.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (cut->members.values[middle] >> cut->line_bits < frame)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct interval cut_line(const struct cut_lines *cut, size_t member)
{
    const uint64_t line =
        cut->lines.values[cut->members.values[member] & (power_of_two(cut->line_bits) - 1)];
    const uint64_t start = line >> LENGTH_BITS;
    return (struct interval){start, start + line % power_of_two(LENGTH_BITS)};
}
