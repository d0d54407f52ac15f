/*
 * A Γ-tree in memory (section 2), as the list of its pointer leaves. That fixes the whole tree: a
 * block is marked unless a pointer leaf of its own length or more covers it, and the text between
 * pointer leaves is literal.
 *
 * Positions count from the start of the tree's own segment. A source may also lie in the text of
 * the segments before it, which has the positions from earlier_origin() on.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_LEAVES_H
#define GAMMAFS_TEXT_INDEX_TREE_LEAVES_H

#include "format/text_index.h"
#include "support/memory.h"
#include "text_index/frames/spans.h"

struct leaf {
    uint64_t start;
    uint64_t source;
    uint32_t shift; /* its length is 2^shift */
};

struct leaves {
    uint64_t text_length;
    uint64_t earlier_length; /* of the segments before this one */
    uint32_t top_shift;      /* of the blocks of level 0 */
    uint32_t leaf_shift;     /* of the blocks of the last level */
    struct leaf *items;      /* by start */
    size_t count;
    size_t capacity;
};

/*
 * The position that stands for the start of the earlier segments' text. One position before it
 * stays unused, so that no source runs on from the segment's own text into the earlier text.
 */
static inline uint64_t earlier_origin(uint64_t text_length)
{
    return text_length + 1;
}

/* Whether a range lies inside a segment's own text, or inside the text before that segment. */
static inline bool source_is_inside(uint64_t source, uint64_t length, uint64_t text_length,
                                    uint64_t earlier_length)
{
    const uint64_t end =
        source < text_length ? text_length : earlier_origin(text_length) + earlier_length;
    return source != text_length && source < end && length <= end - source;
}

static inline uint64_t leaf_end(const struct leaf *leaf)
{
    return leaf->start + power_of_two(leaf->shift);
}

/* The shift of the longest block that starts at a position and does not pass `end`. */
static inline uint32_t longest_block(uint64_t start, uint64_t end, uint32_t top_shift)
{
    return (uint32_t)minimum((uint64_t)__builtin_ctzll(start | power_of_two(top_shift)),
                             excess(bit_width(end - start), 1));
}

/* Whether two leaves are neighbours, and so are their sources. */
static inline bool leaf_continues(const struct leaf *leaf, const struct leaf *next)
{
    return leaf_end(leaf) == next->start &&
           next->source - leaf->source == next->start - leaf->start;
}

bool leaves_push(struct leaves *leaves, struct leaf leaf, gammafs_error *error);
void leaves_reverse(struct leaves *leaves);
void leaves_free(struct leaves *leaves);
/* Whether a leaf of 2^shift bytes may have this source: it lies in marked blocks of that length. */
bool leaves_allow_source(const struct leaves *leaves, uint64_t source, uint32_t shift);

size_t leaves_count_spans(const struct leaves *leaves);
bool spans_from_leaves(const struct leaves *leaves, struct spans *spans, gammafs_error *error);
/* Removes the pointer leaves that lie in literal spans. What is left is still a Γ-tree. */
void leaves_keep_pointers(struct leaves *leaves, const struct spans *spans);

#endif
