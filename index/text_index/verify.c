/* Checks a text index by deriving its tables again, with the code that wrote them. */
#include "text_index/text_index.h"

#include "text_index/tree/tree_tables.h"

/* Whether each form of a frame, plain or packed, agrees with `bytes`. */
static bool is_consistent(struct frame_view view, const struct buffer *bytes)
{
    for (size_t offset = 0; view.packed != NULL && offset < bytes->length; offset++) {
        const uint8_t code = view.packed[offset / 4] >> offset % 4 * 2 & 3;
        if (code != base_code(bytes->bytes[offset]) ||
            (view.bytes == NULL && !is_base(bytes->bytes[offset])))
            return false;
    }
    return view.bytes == NULL || memcmp(view.bytes, bytes->bytes, bytes->length) == 0;
}

struct stored_segment {
    const struct gamma_tree *tree;
    struct frame_layout layout;
};

/*
 * Assembles a frame through ordinary reads. The overlap after a slice is then read from the slice
 * that follows it, so the two are compared as well.
 */
static bool read_slices(const struct stored_segment *segment, uint64_t frame,
                        struct frame_hold *hold, struct buffer *bytes, gammafs_error *error)
{
    const struct frame_layout *layout = &segment->layout;
    struct literals *literals = segment->tree->literals;
    bytes->length = slices_frame_length(&literals->slices, frame, error);
    if (failed(error) || !buffer_reserve(bytes, bytes->length, error))
        return false;
    for (uint64_t place = layout->frame_firsts[frame]; place < layout->frame_firsts[frame + 1];
         place++) {
        const struct slice *slice = &layout->slices[layout->frame_slices[place]];
        const size_t length =
            literals->slices.is_uniform ? bytes->length : frame_layout_stored_length(layout, slice);
        if (!literals_copy(literals, hold, slice->start, length, bytes->bytes + slice->offset,
                           error))
            return false;
    }
    return true;
}

static bool read_stored_frame(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                              gammafs_error *error)
{
    const struct stored_segment *segment = context;
    struct container *container = segment->tree->sections.container;
    struct literals *literals = segment->tree->literals;
    if (!container_read_chunk(container, literals->frames, frame, bytes, error))
        return false;
    *raw = bytes->length > 0 && bytes->bytes[0] == FRAME_RAW;
    struct frame_hold hold = {0};
    struct buffer spare = {0};
    struct frame_view view = {0};
    const bool sound =
        read_slices(segment, frame, &hold, bytes, error) &&
        literals_view(literals, &hold, frame, &spare, &view, error) &&
        (is_consistent(view, bytes) ||
         fail_damaged(error, container, "a frame contradicts itself or the next one"));
    literals_release(&hold);
    buffer_free(&spare);
    return sound;
}

static bool read_stored_text(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                             gammafs_error *error)
{
    const struct gamma_tree *tree = ((const struct stored_segment *)context)->tree;
    return gamma_tree_extract(tree, tree->start + position, length, bytes, error);
}

static bool check_last_byte(const struct gamma_tree *tree, gammafs_error *error)
{
    uint8_t last = 0;
    return (tree->length == 0 ||
            gamma_tree_extract(tree, gamma_tree_end(tree) - 1, 1, &last, error)) &&
           (last == tree->shape[TREE_LAST_BYTE] ||
            fail_damaged(error, tree->sections.container, "a segment ends in another byte"));
}

/* Fills `spans` and the layout, which are to be freed after a failure too. */
static bool check_tree(struct stored_segment *segment, struct spans *spans, gammafs_error *error)
{
    const struct gamma_tree *tree = segment->tree;
    const struct table_sink sink = {.expected = tree->sections};
    const bool is_format_1 = container_version(tree->sections.container) == 1;
    struct leaves leaves = {0};
    const bool sound =
        tree_tables_read(tree, &leaves, error) && spans_from_leaves(&leaves, spans, error) &&
        tree_tables_write(is_format_1 ? NULL : &leaves, spans, &sink, error) &&
        frame_layout_read(&segment->layout, &tree->literals->slices, error) &&
        (is_format_1 ||
         (frame_layout_write(&segment->layout, &sink, error) && check_last_byte(tree, error)));
    leaves_free(&leaves);
    return sound;
}

static bool check_segment(const struct text_index *index, uint32_t number, const struct job *job,
                          gammafs_error *error)
{
    const struct gamma_tree *tree = index->trees[number];
    const struct table_sink sink = {.expected = tree->sections};
    struct spans spans = {0};
    struct stored_segment segment = {tree, {.spans = &spans}};
    const struct map_source source = {.layout = &segment.layout,
                                      .earlier = tree->earlier,
                                      .read_frame = read_stored_frame,
                                      .read_text = read_stored_text,
                                      .context = &segment,
                                      .kernels = index->kernels,
                                      .job = job};
    const bool sound =
        check_tree(&segment, &spans, error) &&
        (!index->sources[number].is_stored || sources_write(&spans, tree->start, &sink, error)) &&
        frame_map_verify(&index->map, number, tree->sections, &source, error);
    frame_layout_free(&segment.layout);
    spans_free(&spans);
    return sound && boundaries_verify(&index->boundaries[number], job, error);
}

bool text_index_verify(const struct text_index *index, const struct job *job, gammafs_error *error)
{
    if (!text_index_is_searchable(index, error))
        return false;
    for (uint32_t segment = 0; segment < index->segment_count; segment++)
        if (!check_segment(index, segment, job, error))
            return false;
    return true;
}
