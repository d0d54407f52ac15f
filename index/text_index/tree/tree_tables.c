/* Writes the spans of a Γ-tree as columns, and reads its leaves back from them. */
#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

enum {
    /* Only verify and add read the depths, and in order, so large chunks cost nothing. */
    DEPTHS_CHUNK_SHIFT = 15
};

static bool write_spans(const struct spans *spans, uint64_t *values, const struct table_sink *sink,
                        gammafs_error *error)
{
    const uint64_t leaf_bytes = power_of_two(spans->leaf_shift);
    for (size_t index = 0; index <= spans->count; index++)
        values[index] = divide_up(spans->items[index].start, leaf_bytes);
    if (!sink_numbers(sink, SECTION_TREE_STARTS, values, spans->count + 1, TABLE_CHUNK_SHIFT,
                      error))
        return false;
    for (size_t index = 0; index <= spans->count; index++)
        values[index] = divide_up(spans->items[index].literal, leaf_bytes);
    if (!sink_numbers(sink, SECTION_TREE_LITERAL, values, spans->count + 1, TABLE_CHUNK_SHIFT,
                      error))
        return false;
    /* A literal span repeats the number before it, which costs the least. */
    uint64_t distance = 0;
    for (size_t index = 0; index < spans->count; index++) {
        if (spans->items[index].source != SPAN_LITERAL)
            distance = zigzag(spans->items[index].start - spans->items[index].source);
        values[index] = distance;
    }
    return sink_numbers(sink, SECTION_TREE_DISTANCES, values, spans->count, TABLE_CHUNK_SHIFT,
                        error);
}

static bool write_directory(const struct spans *spans, uint64_t *values,
                            const struct table_sink *sink, gammafs_error *error)
{
    const uint64_t length = spans->items[spans->count].start;
    const uint32_t shift = directory_shift_for(length, spans->count);
    const uint64_t entries = (length >> shift) + 2;
    size_t span = 0;
    for (uint64_t entry = 0; entry < entries; entry++) {
        while (span + 1 < spans->count && spans->items[span + 1].start <= entry << shift)
            span++;
        values[entry] = span;
    }
    return sink_numbers(sink, SECTION_TREE_DIRECTORY, values, entries, TABLE_CHUNK_SHIFT, error);
}

bool tree_tables_write(const struct leaves *leaves, const struct spans *spans,
                       const struct table_sink *sink, gammafs_error *error)
{
    uint64_t *values = allocate(maximum(spans->count, leaves->count) + 3, sizeof *values, error);
    if (values == NULL)
        return false;
    for (size_t index = 0; index < leaves->count; index++)
        values[index] = leaves->top_shift - leaves->items[index].shift;
    const bool written =
        sink_numbers(sink, SECTION_TREE_DEPTHS, values, leaves->count, DEPTHS_CHUNK_SHIFT, error) &&
        write_spans(spans, values, sink, error) && write_directory(spans, values, sink, error);
    free(values);
    return written;
}

bool tree_tables_write_frame_spans(const struct spans *spans, uint32_t frame_shift,
                                   const struct table_sink *sink, gammafs_error *error)
{
    const uint64_t frames = divide_up(spans_literal_bytes(spans), power_of_two(frame_shift));
    uint64_t *values = allocate(frames, sizeof *values, error);
    for (uint64_t frame = 0, span = 0; values != NULL && frame < frames; frame++) {
        while (spans->items[span + 1].literal <= frame << frame_shift)
            span++;
        values[frame] = span;
    }
    const bool written = values != NULL && sink_numbers(sink, SECTION_TREE_FRAME_SPANS, values,
                                                        frames, TABLE_CHUNK_SHIFT, error);
    free(values);
    return written;
}

static bool split_span(const struct gamma_tree *tree, struct span span, uint64_t end,
                       struct leaves *leaves, gammafs_error *error)
{
    for (uint64_t start = span.start; start < end;) {
        const uint64_t depth = column_get(&tree->depths, leaves->count, error);
        if (failed(error) || depth >= tree->levels)
            return fail_damaged(error, tree->sections.container,
                                "a leaf lies below the last level");
        const struct leaf leaf = {start, span.source + (start - span.start),
                                  leaves->top_shift - (uint32_t)depth};
        if (start % power_of_two(leaf.shift) != 0 || leaf_end(&leaf) > end)
            return fail_damaged(error, tree->sections.container, "a leaf is no block of its level");
        if (!leaves_push(leaves, leaf, error))
            return false;
        start = leaf_end(&leaf);
    }
    return true;
}

bool tree_tables_read(const struct gamma_tree *tree, struct leaves *leaves, gammafs_error *error)
{
    leaves->text_length = tree->length;
    leaves->top_shift = (uint32_t)tree->shape[TREE_TOP_SHIFT];
    leaves->leaf_shift = tree->leaf_shift;
    uint64_t covered = 0;
    uint64_t literal = 0;
    for (uint64_t index = 0; index < tree->span_count; index++) {
        struct span span;
        uint64_t end = 0;
        if (!gamma_tree_span(tree, index, &span, &end, error) ||
            (span.source != SPAN_LITERAL && !split_span(tree, span, end, leaves, error)))
            return false;
        covered += end - span.start;
        literal += span.source == SPAN_LITERAL ? end - span.start : 0;
    }
    if (covered != tree->length || literal != tree->literals->length)
        return fail_damaged(error, tree->sections.container, "its leaves do not cover its text");
    for (size_t index = 0; index < leaves->count; index++)
        if (!leaves_allow_source(leaves, leaves->items[index].source, leaves->items[index].shift))
            return fail_damaged(error, tree->sections.container,
                                "a source lies outside the marked blocks");
    return true;
}
