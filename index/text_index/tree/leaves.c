/* Tells which blocks are marked, and converts between leaves and spans. */
#include "text_index/tree/leaves.h"

#include <stdlib.h>

bool leaves_push(struct leaves *leaves, struct leaf leaf, gammafs_error *error)
{
    if (!reserve(&leaves->items, &leaves->capacity, leaves->count + 1, sizeof leaf, error))
        return false;
    leaves->items[leaves->count++] = leaf;
    return true;
}

void leaves_reverse(struct leaves *leaves)
{
    for (size_t low = 0, high = leaves->count; low + 1 < high; low++, high--) {
        const struct leaf other = leaves->items[low];
        leaves->items[low] = leaves->items[high - 1];
        leaves->items[high - 1] = other;
    }
}

void leaves_free(struct leaves *leaves)
{
    free(leaves->items);
    *leaves = (struct leaves){0};
}

static bool is_marked(const struct leaves *leaves, uint64_t position, uint32_t shift)
{
    if (leaves->count == 0)
        return true;
    const struct leaf *leaf =
        &leaves->items[last_key_up_to(SORTED_KEYS(leaves->items, leaves->count, start), position)];
    return leaf->shift < shift || position < leaf->start || leaf_end(leaf) <= position;
}

bool leaves_allow_source(const struct leaves *leaves, uint64_t source, uint32_t shift)
{
    const uint64_t length = power_of_two(shift);
    return source_is_inside(source, length, leaves->text_length, leaves->earlier_length) &&
           is_marked(leaves, source, shift) && is_marked(leaves, source + length - 1, shift);
}

/* Counts the spans, and stores them too unless `items` is NULL. */
static size_t list_spans(const struct leaves *leaves, struct span *items)
{
    size_t count = 0;
    uint64_t position = 0;
    uint64_t literal = 0;
    for (size_t index = 0; index <= leaves->count; index++) {
        const bool last = index == leaves->count;
        const struct leaf leaf =
            last ? (struct leaf){.start = leaves->text_length} : leaves->items[index];
        if (leaf.start > position) {
            if (items != NULL)
                items[count] = (struct span){position, SPAN_LITERAL, literal};
            count++;
            literal += leaf.start - position;
        }
        position = leaf_end(&leaf);
        if (!last && index > 0 && leaf_continues(&leaves->items[index - 1], &leaf))
            continue;
        if (items != NULL)
            items[count] = (struct span){leaf.start, leaf.source, literal};
        count += !last;
    }
    return count;
}

size_t leaves_count_spans(const struct leaves *leaves)
{
    return list_spans(leaves, NULL);
}

bool spans_from_leaves(const struct leaves *leaves, struct spans *spans, gammafs_error *error)
{
    spans->leaf_shift = leaves->leaf_shift;
    spans->count = leaves_count_spans(leaves);
    spans->items = allocate(spans->count + 1, sizeof *spans->items, error);
    if (spans->items == NULL)
        return false;
    list_spans(leaves, spans->items);
    return true;
}

void leaves_keep_pointers(struct leaves *leaves, const struct spans *spans)
{
    size_t kept = 0;
    const struct span *span = spans->items;
    for (size_t index = 0; index < leaves->count; index++) {
        while (span[1].start <= leaves->items[index].start)
            span++;
        if (span->source != SPAN_LITERAL)
            leaves->items[kept++] = leaves->items[index];
    }
    leaves->count = kept;
}
