/*
 * A segment's text as a list of spans, in memory. A span is a run of the Γ-tree's leaves: of
 * literal ones, or of pointers that continue each other. The frames store the bytes of the literal
 * spans.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_SPANS_H
#define GAMMAFS_TEXT_INDEX_FRAMES_SPANS_H

#include "text_index/text/lookup.h"

#include <stdlib.h>

#define SPAN_LITERAL UINT64_MAX

struct span {
    uint64_t start;
    uint64_t source;  /* the position that the span copies, or SPAN_LITERAL */
    uint64_t literal; /* how many literal bytes lie before the span */
};

struct spans {
    struct span *items; /* one more than `count`: the last marks the end of the text */
    size_t count;
    uint32_t leaf_shift; /* each span starts at a multiple of 2^leaf_shift */
};

static inline uint64_t spans_text_length(const struct spans *spans)
{
    return spans->items[spans->count].start;
}

static inline uint64_t spans_literal_bytes(const struct spans *spans)
{
    return spans->items[spans->count].literal;
}

/* The number of the span that holds a position of the text. */
static inline size_t spans_find(const struct spans *spans, uint64_t position)
{
    return last_key_up_to(SORTED_KEYS(spans->items, spans->count, start), position);
}

/* The number of the span that holds the literal byte with this offset among all literal bytes. */
static inline size_t spans_find_literal(const struct spans *spans, uint64_t offset)
{
    return last_key_up_to(SORTED_KEYS(spans->items, spans->count, literal), offset);
}

static inline void spans_free(struct spans *spans)
{
    free(spans->items);
    *spans = (struct spans){0};
}

#endif
