/* Opens the tables of a Γ-tree, and extracts text by following its pointers. */
#include "text_index/tree/gamma_tree.h"

#include <stdlib.h>

static bool read_shape(struct gamma_tree *tree, gammafs_error *error)
{
    struct column column;
    if (!group_numbers(tree->sections, SECTION_TREE_SHAPE, &column, error))
        return false;
    uint64_t *shape = tree->shape;
    for (size_t field = 0; field < TREE_FIELDS; field++)
        shape[field] = column_get(&column, field, error);
    if (failed(error) || !group_bytes(tree->sections, SECTION_TREE_ATTRACTOR, &column, error))
        return false;
    const size_t name_length = minimum(column.count, ATTRACTOR_NAME_BYTES - 1);
    const uint8_t *name = column_bytes(&column, 0, name_length, error);
    if (name == NULL)
        return false;
    memcpy(tree->attractor, name, name_length);
    if (shape[TREE_TEXT_LENGTH] > power_of_two(MAX_TEXT_SHIFT) ||
        shape[TREE_TOP_SHIFT] > MAX_TOP_SHIFT || shape[TREE_LEAF_SHIFT] > shape[TREE_TOP_SHIFT] ||
        shape[TREE_LITERAL_BYTES] > shape[TREE_TEXT_LENGTH] ||
        shape[TREE_FRAME_SHIFT] < FRAME_MIN_SHIFT || shape[TREE_FRAME_SHIFT] > FRAME_MAX_SHIFT ||
        strspn(tree->attractor, "abcdefghijklmnopqrstuvwxyz0123456789+") != name_length)
        return fail_damaged(error, tree->sections.container, "the shape of its tree is impossible");
    tree->length = shape[TREE_TEXT_LENGTH];
    tree->leaf_shift = (uint32_t)shape[TREE_LEAF_SHIFT];
    tree->levels = (uint32_t)(shape[TREE_TOP_SHIFT] - shape[TREE_LEAF_SHIFT] + 1);
    return true;
}

static bool open_spans(struct gamma_tree *tree, gammafs_error *error)
{
    if (!group_numbers(tree->sections, SECTION_TREE_STARTS, &tree->starts, error) ||
        !group_numbers(tree->sections, SECTION_TREE_LITERAL, &tree->literal, error) ||
        !group_numbers(tree->sections, SECTION_TREE_DISTANCES, &tree->distances, error) ||
        !group_numbers(tree->sections, SECTION_TREE_DIRECTORY, &tree->directory, error) ||
        !group_numbers(tree->sections, SECTION_TREE_DEPTHS, &tree->depths, error))
        return false;
    if (group_has_section(tree->sections, SECTION_TREE_FRAME_SPANS) &&
        !group_numbers(tree->sections, SECTION_TREE_FRAME_SPANS, &tree->frame_spans, error))
        return false;
    tree->span_count = tree->distances.count;
    tree->directory_shift = directory_shift_for(tree->length, tree->span_count);
    /* No span is longer than its leaves, so a few bytes cannot declare a vast text. */
    if (tree->starts.count != tree->span_count + 1 || tree->literal.count != tree->starts.count ||
        tree->directory.count != (tree->length >> tree->directory_shift) + 2 ||
        (tree->length - tree->shape[TREE_LITERAL_BYTES]) >> tree->shape[TREE_TOP_SHIFT] >
            tree->depths.count)
        return fail_damaged(error, tree->sections.container,
                            "the tables of its tree differ in length");
    return true;
}

struct gamma_tree *gamma_tree_open(struct section_group sections, const struct kernels *kernels,
                                   uint64_t cache_bytes, gammafs_error *error)
{
    struct gamma_tree *tree = allocate_zeroed(1, sizeof *tree, error);
    if (tree == NULL)
        return NULL;
    tree->sections = sections;
    tree->literals = allocate_zeroed(1, sizeof *tree->literals, error);
    if (tree->literals != NULL && read_shape(tree, error) && open_spans(tree, error)) {
        tree->literals->container = sections.container;
        tree->literals->kernels = kernels;
        tree->literals->length = tree->shape[TREE_LITERAL_BYTES];
        tree->literals->frame_shift = (uint32_t)tree->shape[TREE_FRAME_SHIFT];
        if (literals_open(tree->literals, sections, cache_bytes, error))
            return tree;
    }
    gamma_tree_close(tree);
    return NULL;
}

void gamma_tree_close(struct gamma_tree *tree)
{
    if (tree == NULL)
        return;
    if (tree->literals != NULL)
        literals_close(tree->literals);
    free(tree->literals);
    free(tree);
}

void gamma_tree_describe(const struct gamma_tree *tree, gammafs_info *info)
{
    info->levels = tree->levels;
    info->attractor = tree->attractor;
    info->text_bytes = tree->length;
    info->attractor_size = tree->shape[TREE_ATTRACTOR_SIZE];
    info->leaf_bytes = power_of_two(tree->leaf_shift);
    info->top_block_bytes = power_of_two((uint32_t)tree->shape[TREE_TOP_SHIFT]);
    info->literal_bytes = tree->literals->length;
    info->pointer_leaves = tree->depths.count;
    info->leaves = info->pointer_leaves + divide_up(info->literal_bytes, info->leaf_bytes);
    info->spans = tree->span_count;
}

bool gamma_tree_check_range(const struct gamma_tree *tree, uint64_t position, uint64_t length,
                            gammafs_error *error)
{
    return (position <= tree->length && length <= tree->length - position) ||
           fail(error, GAMMAFS_ERROR_ARGUMENT,
                "%s: the range passes the %" PRIu64 " bytes of its text",
                container_name(tree->sections.container), tree->length);
}

static inline bool read_span(const struct gamma_tree *tree, uint64_t index, struct span *span,
                             uint64_t *end, gammafs_error *error)
{
    const uint64_t literal = column_get(&tree->literal, index, error);
    span->start = gamma_tree_span_start(tree, index, error);
    span->literal = literal << tree->leaf_shift;
    span->source = SPAN_LITERAL;
    *end = gamma_tree_span_start(tree, index + 1, error);
    bool sound = span->start < *end;
    if (column_get(&tree->literal, index + 1, error) == literal) {
        span->source = span->start - unzigzag(column_get(&tree->distances, index, error));
        sound = sound && span->source <= tree->length - (*end - span->start);
    }
    return (sound && !failed(error)) || fail_damaged(error, tree->sections.container,
                                                     "a leaf of its tree lies outside the text");
}

static inline bool find_span(const struct gamma_tree *tree, uint64_t position, uint64_t *index,
                             struct span *span, uint64_t *end, gammafs_error *error)
{
    const uint64_t entry = position >> tree->directory_shift;
    const uint64_t leaf = position >> tree->leaf_shift;
    uint64_t low = column_get(&tree->directory, entry, error);
    for (uint64_t high = column_get(&tree->directory, entry + 1, error); low < high;) {
        const uint64_t middle = high - (high - low) / 2;
        const bool before = column_get(&tree->starts, middle, error) <= leaf;
        low = before ? middle : low;
        high = before ? high : middle - 1;
    }
    *index = low;
    return read_span(tree, low, span, end, error) &&
           ((span->start <= position && position < *end) ||
            fail_damaged(error, tree->sections.container,
                         "the leaves of its tree are out of order"));
}

bool gamma_tree_span(const struct gamma_tree *tree, uint64_t index, struct span *span,
                     uint64_t *end, gammafs_error *error)
{
    return read_span(tree, index, span, end, error);
}

bool gamma_tree_span_at(const struct gamma_tree *tree, uint64_t position, uint64_t *index,
                        struct span *span, uint64_t *end, gammafs_error *error)
{
    return find_span(tree, position, index, span, end, error);
}

uint64_t gamma_tree_span_of_literal(const struct gamma_tree *tree, uint64_t from, uint64_t offset,
                                    gammafs_error *error)
{
    /* A search of all spans would read a chunk at nearly every step. */
    const uint64_t frame = offset >> tree->literals->frame_shift;
    uint64_t last = tree->span_count - 1;
    if (frame < tree->frame_spans.count)
        from = maximum(from, column_get(&tree->frame_spans, frame, error));
    if (frame + 1 < tree->frame_spans.count)
        last = minimum(last, column_get(&tree->frame_spans, frame + 1, error));
    return column_upper_bound(&tree->literal, from + 1, last + 1, offset >> tree->leaf_shift,
                              error) -
           1;
}

/* Each pointer leads to a lower level, so `hops` runs out only where pointers form a cycle. */
static bool extract(const struct gamma_tree *tree, struct frame_hold *hold, uint64_t position,
                    size_t length, uint8_t *bytes, uint32_t hops, gammafs_error *error)
{
    uint64_t index = 0;
    uint64_t end = 0;
    struct span span;
    if (!find_span(tree, position, &index, &span, &end, error))
        return false;
    while (true) {
        const uint64_t inside = position - span.start;
        const size_t part = minimum(length, end - position);
        if (span.source == SPAN_LITERAL) {
            if (!literals_copy(tree->literals, hold, span.literal + inside, part, bytes, error))
                return false;
        } else if (hops == 0) {
            return fail_damaged(error, tree->sections.container,
                                "the pointers of its tree form a cycle");
        } else if (!extract(tree, hold, span.source + inside, part, bytes, hops - 1, error)) {
            return false;
        }
        length -= part;
        if (length == 0)
            return true;
        position += part;
        bytes += part;
        if (!read_span(tree, ++index, &span, &end, error))
            return false;
    }
}

bool gamma_tree_extract(const struct gamma_tree *tree, uint64_t position, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    if (position > tree->length || length > tree->length - position)
        return fail_damaged(error, tree->sections.container,
                            "a range lies past the end of its text");
    if (length == 0)
        return true;
    struct frame_hold hold = {0};
    const bool extracted = extract(tree, &hold, position, length, bytes, tree->levels, error);
    literals_release(&hold);
    return extracted;
}
