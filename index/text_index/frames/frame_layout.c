/* Places each slice in its frame, writes the tables of slices, and gathers a frame's bytes. */
#include "text_index/frames/frame_layout.h"

#include <stdlib.h>

bool frame_layout_append(struct frame_layout *layout, uint64_t length, uint64_t frame,
                         gammafs_error *error)
{
    struct slice *last = layout->count == 0 ? NULL : &layout->slices[layout->count - 1];
    if (length == 0)
        return true;
    if (last != NULL && last->frame == frame) {
        last->length += length;
        return true;
    }
    const struct slice slice = {last == NULL ? 0 : last->start + last->length, length, frame, 0};
    if (!reserve(&layout->slices, &layout->capacity, layout->count + 1, sizeof slice, error))
        return false;
    layout->slices[layout->count++] = slice;
    return true;
}

uint64_t frame_layout_stored_length(const struct frame_layout *layout, const struct slice *slice)
{
    const uint64_t end = slice->start + slice->length;
    const struct span *span = &layout->spans->items[spans_find_literal(layout->spans, end - 1)];
    return slice->length + minimum(FRAME_OVERLAP, span[1].literal - end);
}

bool frame_layout_complete(struct frame_layout *layout, gammafs_error *error)
{
    const uint64_t frames = layout->frame_count;
    layout->frame_lengths = allocate_zeroed(frames, sizeof(uint64_t), error);
    layout->frame_firsts = allocate_zeroed(frames + 1, sizeof(uint64_t), error);
    layout->frame_slices = allocate(layout->count, sizeof(uint64_t), error);
    if (layout->frame_lengths == NULL || layout->frame_firsts == NULL ||
        layout->frame_slices == NULL)
        return false;
    for (size_t number = 0; number < layout->count; number++) {
        struct slice *slice = &layout->slices[number];
        slice->offset = layout->frame_lengths[slice->frame];
        layout->frame_lengths[slice->frame] += frame_layout_stored_length(layout, slice);
        layout->frame_firsts[slice->frame]++;
    }
    for (uint64_t frame = 0; frame < frames; frame++)
        layout->frame_firsts[frame + 1] += layout->frame_firsts[frame];
    for (size_t number = layout->count; number-- > 0;)
        layout->frame_slices[--layout->frame_firsts[layout->slices[number].frame]] = number;
    return true;
}

bool frame_layout_read(struct frame_layout *layout, const struct slices *slices,
                       gammafs_error *error)
{
    layout->frame_count = slices->frame_count;
    struct slice slice = {0};
    for (uint64_t offset = 0; offset < slices->literal_bytes; offset = slice.start + slice.length)
        if (!slices_find(slices, offset, &slice, error) ||
            !frame_layout_append(layout, slice.start + slice.length - offset, slice.frame, error))
            return false;
    return frame_layout_complete(layout, error);
}

static bool write_slices(const struct frame_layout *layout, uint64_t *values,
                         const struct table_sink *sink, gammafs_error *error)
{
    const struct slice *slices = layout->slices;
    for (size_t number = 0; number < layout->count; number++)
        values[number] = slices[number].start;
    values[layout->count] = spans_literal_bytes(layout->spans);
    if (!sink_table(sink, SECTION_SLICE_STARTS, values, layout->count + 1, error))
        return false;
    for (size_t number = 0; number < layout->count; number++)
        values[number] = slices[number].frame;
    if (!sink_table(sink, SECTION_SLICE_FRAMES, values, layout->count, error))
        return false;
    for (size_t number = 0; number < layout->count; number++)
        values[number] = slices[number].offset;
    if (!sink_table(sink, SECTION_SLICE_OFFSETS, values, layout->count, error))
        return false;
    for (size_t number = 0; number < layout->count; number++)
        values[number] = spans_find_literal(layout->spans, slices[number].start);
    return sink_table(sink, SECTION_SLICE_SPANS, values, layout->count, error);
}

static bool write_directory(const struct frame_layout *layout, uint64_t *values,
                            const struct table_sink *sink, gammafs_error *error)
{
    const uint64_t length = spans_literal_bytes(layout->spans);
    const uint64_t entries =
        directory_fill(SORTED_KEYS(layout->slices, layout->count, start), length,
                       directory_shift_for(length, 4 * layout->count), values);
    return sink_table(sink, SECTION_SLICE_DIRECTORY, values, entries, error);
}

bool frame_layout_write(const struct frame_layout *layout, const struct table_sink *sink,
                        gammafs_error *error)
{
    const uint64_t frames = layout->frame_count;
    uint64_t *values = allocate(layout->count + 3, sizeof *values, error);
    const bool written =
        values != NULL && write_slices(layout, values, sink, error) &&
        write_directory(layout, values, sink, error) &&
        sink_table(sink, SECTION_FRAME_LENGTHS, layout->frame_lengths, frames, error) &&
        sink_table(sink, SECTION_FRAME_FIRSTS, layout->frame_firsts, frames + 1, error) &&
        sink_table(sink, SECTION_FRAME_SLICES, layout->frame_slices, layout->count, error);
    free(values);
    return written;
}

void frame_layout_free(struct frame_layout *layout)
{
    free(layout->slices);
    free(layout->frame_lengths);
    free(layout->frame_firsts);
    free(layout->frame_slices);
    *layout = (struct frame_layout){0};
}

void literal_text_gather(const struct literal_text *literals, uint64_t offset, size_t length,
                         uint8_t *bytes)
{
    for (size_t index = spans_find_literal(literals->spans, offset); length > 0; index++) {
        const struct span *span = &literals->spans->items[index];
        const size_t part = minimum(length, span[1].literal - offset);
        text_copy_range(literals->text, span->start + (offset - span->literal), part, bytes);
        bytes += part;
        offset += part;
        length -= part;
    }
}

bool literal_text_frame(const struct literal_text *literals, const struct frame_layout *layout,
                        uint64_t frame, struct buffer *bytes, gammafs_error *error)
{
    bytes->length = layout->frame_lengths[frame];
    if (!buffer_reserve(bytes, bytes->length, error))
        return false;
    for (uint64_t place = layout->frame_firsts[frame]; place < layout->frame_firsts[frame + 1];
         place++) {
        const struct slice *slice = &layout->slices[layout->frame_slices[place]];
        literal_text_gather(literals, slice->start, frame_layout_stored_length(layout, slice),
                            bytes->bytes + slice->offset);
    }
    return true;
}
