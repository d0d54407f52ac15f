/* Checks a text index by deriving its tables again, with the code that wrote them. */
#include "text_index/text_index.h"

#include "text_index/tree/tree_tables.h"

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

static bool read_stored_frame(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                              gammafs_error *error)
{
    const struct gamma_tree *tree = context;
    struct literals *literals = tree->literals;
    if (!container_read_chunk(tree->sections.container, literals->frames, frame, bytes, error))
        return false;
    *raw = bytes->length > 0 && bytes->bytes[0] == FRAME_RAW;
    bytes->length = frame_length(literals->length, literals->frame_shift, frame);
    /* Through the tree's own reads, so the overlap is checked against the next frame as well. */
    struct frame_hold hold = {0};
    struct buffer spare = {0};
    bool sound = reserve(&bytes->bytes, &bytes->capacity, bytes->length, 1, error) &&
                 literals_copy(literals, &hold, frame << literals->frame_shift, bytes->length,
                               bytes->bytes, error);
    struct frame_view view = {0};
    sound =
        sound && literals_view(literals, &hold, frame, &spare, &view, error) &&
        (is_consistent(view, bytes) || fail_damaged(error, tree->sections.container,
                                                    "a frame contradicts itself or the next one"));
    literals_release(&hold);
    buffer_free(&spare);
    return sound;
}

static bool read_stored_text(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                             gammafs_error *error)
{
    return gamma_tree_extract(context, position, length, bytes, error);
}

bool text_index_verify(const struct text_index *index, const struct job *job, gammafs_error *error)
{
    const struct gamma_tree *tree = index->tree;
    const struct table_sink sink = {.expected = tree->sections};
    struct leaves leaves = {0};
    struct spans spans = {0};
    bool sound = tree_tables_read(tree, &leaves, error) &&
                 spans_from_leaves(&leaves, &spans, error) &&
                 tree_tables_write(&leaves, &spans, &sink, error) &&
                 (tree->frame_spans.count == 0 ||
                  tree_tables_write_frame_spans(&spans, tree->literals->frame_shift, &sink, error));
    leaves_free(&leaves);
    const struct map_source source = {.spans = &spans,
                                      .frames = index->map.frames,
                                      .frame_shift = tree->literals->frame_shift,
                                      .read_frame = read_stored_frame,
                                      .read_text = read_stored_text,
                                      .context = tree,
                                      .kernels = index->kernels,
                                      .job = job};
    sound = sound && sources_write(&spans, &sink, error) &&
            frame_map_verify(&index->map, tree->sections, &source, error);
    spans_free(&spans);
    return sound && boundaries_verify(&index->boundaries, job, error);
}
