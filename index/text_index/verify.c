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

static bool read_stored_frame(const void *context, uint64_t frame, struct buffer *bytes,
                              bool *mapped, gammafs_error *error)
{
    const struct gamma_tree *tree = context;
    struct literals *literals = tree->literals;
    if (!container_read_chunk(tree->sections.container, literals->frames, frame, bytes, error))
        return false;
    *mapped = bytes->length == 0 || bytes->bytes[0] != FRAME_RAW;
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

bool text_index_verify(const struct text_index *index, const struct job *job, gammafs_error *error)
{
    const struct table_sink sink = {.expected = index->tree->sections};
    struct leaves leaves = {0};
    struct spans spans = {0};
    const bool sound = tree_tables_read(index->tree, &leaves, error) &&
                       spans_from_leaves(&leaves, &spans, error) &&
                       tree_tables_write(&leaves, &spans, &sink, error) &&
                       sources_write(&spans, &sink, error);
    leaves_free(&leaves);
    spans_free(&spans);
    return sound &&
           minimizer_map_write(index->map.shape, read_stored_frame, index->tree, index->kernels,
                               job, &sink, error) &&
           boundaries_verify(&index->boundaries, job, error);
}
