/* Writes the spans of a Γ-tree as columns, and reads its leaves back from them. */
#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

enum {
    /* Only verify reads the depths, and in order, so large chunks cost nothing. */
    DEPTHS_CHUNK_SHIFT = 15
};

static bool write_spans(const struct spans *spans, uint64_t *values, const struct table_sink *sink,
                        gammafs_error *error)
{
    const uint64_t leaf_bytes = power_of_two(spans->leaf_shift);
    for (size_t index = 0; index <= spans->count; index++)
        values[index] = divide_up(spans->items[index].start, leaf_bytes);
    if (!sink_table(sink, SECTION_TREE_STARTS, values, spans->count + 1, error))
        return false;
    for (size_t index = 0; index <= spans->count; index++)
        values[index] = divide_up(spans->items[index].literal, leaf_bytes);
    if (!sink_table(sink, SECTION_TREE_LITERAL, values, spans->count + 1, error))
        return false;
    /* A literal span repeats the number before it, which costs the least. */
    uint64_t distance = 0;
    for (size_t index = 0; index < spans->count; index++) {
        if (spans->items[index].source != SPAN_LITERAL)
            distance = zigzag(spans->items[index].start - spans->items[index].source);
        values[index] = distance;
    }
    return sink_table(sink, SECTION_TREE_DISTANCES, values, spans->count, error);
}

static bool write_directory(const struct spans *spans, uint64_t *values,
                            const struct table_sink *sink, gammafs_error *error)
{
    const uint64_t length = spans_text_length(spans);
    const uint64_t entries = directory_fill(SORTED_KEYS(spans->items, spans->count, start), length,
                                            directory_shift_for(length, spans->count), values);
    return sink_table(sink, SECTION_TREE_DIRECTORY, values, entries, error);
}

/*
 * A leaf's shortfall is how many levels it lies below the longest block that would fit its place in
 * its span. Most shortfalls are 0.
 */
static bool write_shortfalls(const struct leaves *leaves, const struct spans *spans,
                             uint64_t *values, const struct table_sink *sink, gammafs_error *error)
{
    const struct span *span = spans->items;
    for (size_t index = 0; index < leaves->count; index++) {
        const struct leaf leaf = leaves->items[index];
        while (span[1].start <= leaf.start)
            span++;
        values[index] = longest_block(leaf.start, span[1].start, leaves->top_shift) - leaf.shift;
    }
    return sink_numbers(sink, SECTION_TREE_SHORTFALLS, values, leaves->count, DEPTHS_CHUNK_SHIFT,
                        error);
}

bool tree_tables_write(const struct leaves *leaves, const struct spans *spans,
                       const struct table_sink *sink, gammafs_error *error)
{
    uint64_t *values = allocate(maximum(spans->count, leaves == NULL ? 0 : leaves->count) + 3,
                                sizeof *values, error);
    const bool written = values != NULL &&
                         (leaves == NULL || write_shortfalls(leaves, spans, values, sink, error)) &&
                         write_spans(spans, values, sink, error) &&
                         write_directory(spans, values, sink, error);
    free(values);
    return written;
}

bool tree_tables_read_spans(const struct gamma_tree *tree, struct spans *spans,
                            gammafs_error *error)
{
    *spans = (struct spans){allocate(tree->span_count + 1, sizeof *spans->items, error),
                            tree->span_count, tree->leaf_shift};
    if (spans->items == NULL)
        return false;
    uint64_t end = 0;
    for (uint64_t index = 0; index < tree->span_count; index++)
        if (!gamma_tree_span(tree, index, &spans->items[index], &end, error))
            return false;
    spans->items[spans->count] = (struct span){tree->length, 0, tree->shape[TREE_LITERAL_BYTES]};
    return (end == tree->length && spans->items->start == 0) ||
           fail_damaged(error, tree->sections.container, "its leaves do not cover its text");
}

static bool split_span(const struct gamma_tree *tree, struct span span, uint64_t end,
                       struct leaves *leaves, gammafs_error *error)
{
    const bool has_levels = container_version(tree->sections.container) == 1;
    for (uint64_t start = span.start; start < end;) {
        const uint64_t depth = column_get(&tree->depths, leaves->count, error);
        const uint32_t longest =
            has_levels ? leaves->top_shift : longest_block(start, end, leaves->top_shift);
        if (failed(error) || longest < leaves->leaf_shift || depth > longest - leaves->leaf_shift)
            return fail_damaged(error, tree->sections.container,
                                "a leaf lies below the last level");
        const struct leaf leaf = {start, span.source + (start - span.start),
                                  longest - (uint32_t)depth};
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
    leaves->earlier_length = tree->start;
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
    if (leaves->count != tree->depths.count || covered != tree->length ||
        literal != tree->shape[TREE_LITERAL_BYTES])
        return fail_damaged(error, tree->sections.container, "its leaves do not cover its text");
    for (size_t index = 0; index < leaves->count; index++)
        if (!leaves_allow_source(leaves, leaves->items[index].source, leaves->items[index].shift))
            return fail_damaged(error, tree->sections.container,
                                "a source lies outside the marked blocks");
    return true;
}
