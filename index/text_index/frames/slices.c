/* Finds the frame of a literal byte, and the literal bytes of a frame. */
#include "text_index/frames/slices.h"

static bool fail_slices(const struct slices *slices, gammafs_error *error)
{
    return fail_damaged(error, slices->container, "its frames do not fit its literal bytes");
}

bool slices_open(struct slices *slices, struct section_group sections, gammafs_error *error)
{
    slices->is_uniform = container_version(sections.container) == 1;
    if (slices->is_uniform) {
        slices->count = divide_up(slices->literal_bytes, power_of_two(slices->frame_shift));
        return (slices->frame_count == slices->count &&
                slices->frame_shift <= FORMAT_1_FRAME_MAX_SHIFT) ||
               fail_slices(slices, error);
    }
    if (!group_numbers(sections, SECTION_SLICE_STARTS, &slices->starts, error) ||
        !group_numbers(sections, SECTION_SLICE_FRAMES, &slices->frames, error) ||
        !group_numbers(sections, SECTION_SLICE_OFFSETS, &slices->offsets, error) ||
        !group_numbers(sections, SECTION_SLICE_SPANS, &slices->spans, error) ||
        !group_numbers(sections, SECTION_SLICE_DIRECTORY, &slices->directory, error) ||
        !group_numbers(sections, SECTION_FRAME_LENGTHS, &slices->frame_lengths, error) ||
        !group_numbers(sections, SECTION_FRAME_FIRSTS, &slices->frame_firsts, error) ||
        !group_numbers(sections, SECTION_FRAME_SLICES, &slices->frame_slices, error))
        return false;
    slices->count = slices->frames.count;
    slices->directory_shift = directory_shift_for(slices->literal_bytes, 4 * slices->count);
    /* No frame is longer than the shape says, so a few bytes cannot declare a vast text. */
    return (slices->starts.count == slices->count + 1 && slices->spans.count == slices->count &&
            slices->frame_lengths.count == slices->frame_count &&
            divide_up(slices->literal_bytes, slices_longest_frame(slices)) <=
                slices->frame_count) ||
           fail_slices(slices, error);
}

size_t slices_frame_length(const struct slices *slices, uint64_t frame, gammafs_error *error)
{
    const uint64_t longest = slices_longest_frame(slices);
    const uint64_t length =
        slices->is_uniform
            ? minimum(longest, excess(slices->literal_bytes, frame << slices->frame_shift))
            : column_get(&slices->frame_lengths, frame, error);
    return length > 0 && length <= longest ? length : fail_slices(slices, error);
}

static inline bool read_slice(const struct slices *slices, uint64_t number, struct slice *slice,
                              gammafs_error *error)
{
    uint64_t end = 0;
    if (slices->is_uniform) {
        *slice = (struct slice){.start = number << slices->frame_shift, .frame = number};
        end = minimum(slices->literal_bytes, (number + 1) << slices->frame_shift);
    } else {
        slice->start = column_get(&slices->starts, number, error);
        slice->frame = column_get(&slices->frames, number, error);
        slice->offset = column_get(&slices->offsets, number, error);
        end = column_get(&slices->starts, number + 1, error);
    }
    slice->length = end - slice->start;
    return (!failed(error) && slice->start < end && end <= slices->literal_bytes &&
            slice->frame < slices->frame_count && slice->offset < slices_longest_frame(slices) &&
            slice->length <= slices_longest_frame(slices)) ||
           fail_slices(slices, error);
}

bool slices_find(const struct slices *slices, uint64_t offset, struct slice *slice,
                 gammafs_error *error)
{
    if (offset >= slices->literal_bytes)
        return fail_damaged(error, slices->container, "a leaf lies past the literal bytes");
    if (slices->is_uniform)
        return read_slice(slices, offset >> slices->frame_shift, slice, error);
    const uint64_t entry = offset >> slices->directory_shift;
    const uint64_t first = column_get(&slices->directory, entry, error);
    const uint64_t last = minimum(column_get(&slices->directory, entry + 1, error), slices->count);
    const uint64_t after = column_upper_bound(&slices->starts, first + 1, last + 1, offset, error);
    return read_slice(slices, after - 1, slice, error) &&
           (offset - slice->start < slice->length || fail_slices(slices, error));
}

bool slices_of_frame(const struct slices *slices, uint64_t frame, uint64_t *first, uint64_t *end,
                     gammafs_error *error)
{
    *first = slices->is_uniform ? frame : column_get(&slices->frame_firsts, frame, error);
    *end = slices->is_uniform ? frame + 1 : column_get(&slices->frame_firsts, frame + 1, error);
    return (!failed(error) && *first < *end && *end <= slices->count) || fail_slices(slices, error);
}

bool slices_get(const struct slices *slices, uint64_t frame, uint64_t place, uint64_t *filled,
                uint64_t *number, struct slice *slice, gammafs_error *error)
{
    *number = slices->is_uniform ? place : column_get(&slices->frame_slices, place, error);
    if (!read_slice(slices, *number, slice, error))
        return false;
    const bool follows = slice->frame == frame && slice->offset >= *filled;
    *filled = slice->offset + slice->length;
    return follows || fail_slices(slices, error);
}
