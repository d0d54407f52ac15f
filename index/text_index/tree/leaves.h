/*
 * A Γ-tree in memory (section 2), as the list of its pointer leaves. That fixes the whole tree: a
 * block is marked unless a pointer leaf of its own length or more covers it, and the text between
 * pointer leaves is literal.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_LEAVES_H
#define GAMMAFS_TEXT_INDEX_TREE_LEAVES_H

#include "format/text_index.h"
#include "support/bits.h"
#include "support/memory.h"

enum {
    /* A span costs about 15 bytes of image, and a literal byte about a quarter of one. */
    SPAN_WORTH_BYTES = 64
};

struct leaf {
    uint64_t start;
    uint64_t source;
    uint32_t shift; /* its length is 2^shift */
};

struct leaves {
    uint64_t text_length;
    uint32_t top_shift;  /* of the blocks of level 0 */
    uint32_t leaf_shift; /* of the blocks of the last level */
    struct leaf *items;  /* by start */
    size_t count;
    size_t capacity;
};

static inline uint64_t leaf_end(const struct leaf *leaf)
{
    return leaf->start + power_of_two(leaf->shift);
}

/* Whether two leaves are neighbours, and so are their sources. */
static inline bool leaf_continues(const struct leaf *leaf, const struct leaf *next)
{
    return leaf_end(leaf) == next->start &&
           next->source - leaf->source == next->start - leaf->start;
}

bool leaves_push(struct leaves *leaves, struct leaf leaf, gammafs_error *error);
void leaves_free(struct leaves *leaves);
/* The rule for a source: it lies in the text, in marked blocks of its own length. */
bool leaves_allow_source(const struct leaves *leaves, uint64_t source, uint32_t shift);

#define SPAN_LITERAL UINT64_MAX

/* A run of literal leaves, or of pointer leaves that continue each other. */
struct span {
    uint64_t start;
    uint64_t source;  /* or SPAN_LITERAL */
    uint64_t literal; /* the literal bytes before it */
};

struct spans {
    struct span *items; /* one more than `count`: the last marks the end of the text */
    size_t count;
    uint32_t leaf_shift;
};

size_t leaves_count_spans(const struct leaves *leaves);
bool spans_from_leaves(const struct leaves *leaves, struct spans *spans, gammafs_error *error);
/* The number of the span that holds a position of the text. */
size_t spans_find(const struct spans *spans, uint64_t position);
void spans_free(struct spans *spans);

static inline uint64_t spans_literal_bytes(const struct spans *spans)
{
    return spans->items[spans->count].literal;
}

#endif
