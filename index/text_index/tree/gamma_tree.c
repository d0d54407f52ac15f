/* Opens the tables of a Γ-tree, and extracts text by following its pointers. */
#include "text_index/tree/gamma_tree.h"

#include <stdlib.h>

/* Nothing but gamma_tree_describe() needs the name, so the tree opens without it. */
static bool read_attractor_name(struct gamma_tree *tree, gammafs_error *error)
{
    struct column column;
    if (!group_bytes(tree->sections, SECTION_TREE_ATTRACTOR, &column, error))
        return false;
    gammafs_error cause;
    error_clear(&cause);
    const size_t length = minimum(column.count, ATTRACTOR_NAME_BYTES - 1);
    const uint8_t *name = column_bytes(&column, 0, length, &cause);
    if (name == NULL)
        return container_tolerate(tree->sections.container, &cause, error);
    memcpy(tree->attractor, name, length);
    return strspn(tree->attractor, "abcdefghijklmnopqrstuvwxyz0123456789+") == length ||
           fail_damaged(error, tree->sections.container, "its attractor has an illegal name");
}

static bool read_shape(struct gamma_tree *tree, gammafs_error *error)
{
    struct column column;
    if (!group_numbers(tree->sections, SECTION_TREE_SHAPE, &column, error))
        return false;
    uint64_t *shape = tree->shape;
    for (size_t field = 0; field < TREE_FIELDS; field++)
        shape[field] = column_get(&column, field, error);
    if (failed(error))
        return false;
    if (shape[TREE_TEXT_LENGTH] > power_of_two(MAX_TEXT_SHIFT) - tree->start ||
        shape[TREE_TOP_SHIFT] > MAX_TOP_SHIFT || shape[TREE_LEAF_SHIFT] > shape[TREE_TOP_SHIFT] ||
        shape[TREE_LITERAL_BYTES] > shape[TREE_TEXT_LENGTH] ||
        shape[TREE_FRAME_SHIFT] < FRAME_MIN_SHIFT || shape[TREE_FRAME_SHIFT] > FRAME_MAX_SHIFT)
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
        !group_numbers(tree->sections,
                       container_version(tree->sections.container) == 1 ? SECTION_TREE_DEPTHS
                                                                        : SECTION_TREE_SHORTFALLS,
                       &tree->depths, error))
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

/* All segments share the dictionary of the first. */
static bool open_dictionary(const struct gamma_tree *tree, gammafs_error *error)
{
    struct column *dictionary = &tree->literals->dictionary_bytes;
    const struct section_group first = {tree->sections.container, ""};
    return group_bytes(first, SECTION_LITERALS_DICTIONARY, dictionary, error) &&
           (dictionary->count <= DICTIONARY_MAX_BYTES ||
            fail_damaged(error, tree->sections.container, "its dictionary is too long"));
}

static struct gamma_tree *new_tree(struct section_group sections, const struct gamma_tree *earlier,
                                   gammafs_error *error)
{
    struct gamma_tree *tree = allocate_zeroed(1, sizeof *tree, error);
    if (tree == NULL)
        return NULL;
    tree->sections = sections;
    tree->earlier = earlier;
    if (earlier != NULL) {
        tree->start = gamma_tree_end(earlier);
        tree->first_frame = 64 * divide_up(gamma_tree_frames_end(earlier), 64);
    }
    tree->literals = allocate_zeroed(1, sizeof *tree->literals, error);
    if (tree->literals != NULL)
        return tree;
    free(tree);
    return NULL;
}

struct gamma_tree *gamma_tree_open(struct section_group sections, const struct gamma_tree *earlier,
                                   const struct kernels *kernels, uint64_t cache_bytes,
                                   gammafs_error *error)
{
    struct gamma_tree *tree = new_tree(sections, earlier, error);
    if (tree == NULL)
        return NULL;
    if (read_shape(tree, error) && read_attractor_name(tree, error) && open_spans(tree, error) &&
        open_dictionary(tree, error)) {
        tree->literals->kernels = kernels;
        tree->literals->slices.literal_bytes = tree->shape[TREE_LITERAL_BYTES];
        tree->literals->slices.frame_shift = (uint32_t)tree->shape[TREE_FRAME_SHIFT];
        if (literals_open(tree->literals, sections, cache_bytes, error))
            return tree;
    }
    gamma_tree_close(tree);
    return NULL;
}

struct gamma_tree *gamma_tree_open_lost(struct section_group sections,
                                        const struct gamma_tree *earlier, uint64_t length,
                                        gammafs_error *error)
{
    struct gamma_tree *tree = new_tree(sections, earlier, error);
    if (tree != NULL) {
        tree->is_lost = true;
        tree->length = length;
    }
    return tree;
}

void gamma_tree_close(struct gamma_tree *tree)
{
    if (tree == NULL)
        return;
    literals_close(tree->literals);
    free(tree->literals);
    free(tree);
}

gammafs_segment gamma_tree_describe_segment(const struct gamma_tree *tree)
{
    gammafs_segment segment = {
        .text_start = tree->start, .text_bytes = tree->length, .attractor = tree->attractor};
    if (tree->is_lost)
        return segment;
    segment.levels = tree->levels;
    segment.top_block_bytes = power_of_two((uint32_t)tree->shape[TREE_TOP_SHIFT]);
    segment.leaf_bytes = power_of_two(tree->leaf_shift);
    segment.attractor_size = tree->shape[TREE_ATTRACTOR_SIZE];
    segment.literal_bytes = tree->shape[TREE_LITERAL_BYTES];
    segment.pointer_leaves = tree->depths.count;
    segment.leaves = tree->depths.count + divide_up(segment.literal_bytes, segment.leaf_bytes);
    return segment;
}

void gamma_tree_describe(const struct gamma_tree *tree, gammafs_info *info)
{
    info->text_bytes = gamma_tree_end(tree);
    info->attractor_size = info->literal_bytes = info->pointer_leaves = 0;
    info->leaves = info->spans = 0;
    /* The loop ends with the first and largest segment, so `info` gets the shape of that one. */
    for (; tree != NULL; tree = tree->earlier) {
        const gammafs_segment segment = gamma_tree_describe_segment(tree);
        info->attractor = tree->attractor;
        if (tree->is_lost)
            continue;
        info->levels = tree->levels;
        info->leaf_bytes = segment.leaf_bytes;
        info->top_block_bytes = segment.top_block_bytes;
        info->attractor_size += segment.attractor_size;
        info->literal_bytes += segment.literal_bytes;
        info->pointer_leaves += segment.pointer_leaves;
        info->leaves += segment.leaves;
        info->spans += tree->span_count;
    }
}

bool gamma_tree_check_range(const struct gamma_tree *tree, uint64_t position, uint64_t length,
                            gammafs_error *error)
{
    const uint64_t end = gamma_tree_end(tree);
    return (position <= end && length <= end - position) ||
           fail(error, GAMMAFS_ERROR_ARGUMENT,
                "%s: the range passes the %" PRIu64 " bytes of its text",
                container_name(tree->sections.container), end);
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
        sound =
            sound && source_is_inside(span->source, *end - span->start, tree->length, tree->start);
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

uint64_t gamma_tree_span_of_literal(const struct gamma_tree *tree, uint64_t slice, uint64_t from,
                                    uint64_t offset, gammafs_error *error)
{
    /* A search of all spans would read a chunk at nearly every step. */
    const struct column *firsts = &tree->literals->slices.spans;
    uint64_t last = tree->span_count - 1;
    if (slice < firsts->count)
        from = maximum(from, column_get(firsts, slice, error));
    if (slice + 1 < firsts->count)
        last = minimum(last, column_get(firsts, slice + 1, error));
    return column_upper_bound(&tree->literal, from + 1, last + 1, offset >> tree->leaf_shift,
                              error) -
           1;
}

static bool extract_from_segments(const struct gamma_tree *tree, struct frame_hold *hold,
                                  uint64_t position, size_t length, uint8_t *bytes,
                                  gammafs_error *error);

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
        } else if (span.source > tree->length) {
            if (!extract_from_segments(tree->earlier, hold,
                                       span.source - earlier_origin(tree->length) + inside, part,
                                       bytes, error))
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

/* The range lies inside the text that ends with this segment. */
static bool extract_from_segments(const struct gamma_tree *tree, struct frame_hold *hold,
                                  uint64_t position, size_t length, uint8_t *bytes,
                                  gammafs_error *error)
{
    for (; length > 0; tree = tree->earlier) {
        const size_t before = minimum(length, excess(tree->start, position));
        if (before < length && tree->is_lost)
            return fail(error, GAMMAFS_ERROR_DAMAGED,
                        "%s: damaged image: the text of a segment is lost with " SECTION_TREE_SHAPE
                        "%s",
                        container_name(tree->sections.container), tree->sections.suffix);
        if (before < length && !extract(tree, hold, position + before - tree->start,
                                        length - before, bytes + before, tree->levels, error))
            return false;
        length = before;
    }
    return true;
}

bool gamma_tree_extract(const struct gamma_tree *tree, uint64_t position, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    if (position > gamma_tree_end(tree) || length > gamma_tree_end(tree) - position)
        return fail_damaged(error, tree->sections.container,
                            "a range lies past the end of its text");
    struct frame_hold hold = {0};
    const bool extracted = extract_from_segments(tree, &hold, position, length, bytes, error);
    literals_release(&hold);
    return extracted;
}
