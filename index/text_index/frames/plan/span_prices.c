/* For each price in turn, finds the cheapest choice of spans by dynamic programming. */
#include "text_index/frames/plan/span_prices.h"

#include <stdlib.h>

enum {
    /* A span costs about 12 bytes of image, and a byte of source code about a quarter of one. */
    FIRST_PRICE = 48,
    /*
     * Flags beside a span's tier, for tracing the choice back: whether the span before it is a
     * pointer in the cheapest choice that makes this span literal, and in the cheapest that keeps
     * it a pointer.
     */
    LITERAL_AFTER_POINTER = 1 << 4,
    POINTER_AFTER_POINTER = 1 << 5,
    TIER_MASK = LITERAL_AFTER_POINTER - 1
};

/* Minimises the literal bytes plus `price` for each span. Adjacent literal spans count as one. */
static void assign_tier(struct priced_spans *priced, uint8_t tier, uint64_t price)
{
    const struct span *items = priced->spans.items;
    uint64_t as_literal = price;
    uint64_t as_pointer = 0;
    for (size_t index = 0; index < priced->spans.count; index++) {
        const bool is_free = priced->tiers[index] == TIER_KEPT;
        const uint64_t least = minimum(as_literal, as_pointer);
        priced->tiers[index] |= (as_pointer + price < as_literal ? LITERAL_AFTER_POINTER : 0) |
                                (as_pointer < as_literal ? POINTER_AFTER_POINTER : 0);
        as_literal =
            minimum(as_literal, as_pointer + price) + (items[index + 1].start - items[index].start);
        as_pointer = is_free ? least + price : UINT64_MAX / 2;
    }
    bool is_pointer = as_pointer < as_literal;
    for (size_t index = priced->spans.count; index-- > 0;) {
        const uint8_t marks = priced->tiers[index];
        priced->tiers[index] =
            (marks & TIER_MASK) == TIER_KEPT && !is_pointer ? tier : marks & TIER_MASK;
        is_pointer = (marks & (is_pointer ? POINTER_AFTER_POINTER : LITERAL_AFTER_POINTER)) != 0;
    }
}

bool priced_spans_assign(struct priced_spans *priced, uint8_t last_tier, uint32_t price_step,
                         gammafs_error *error)
{
    struct span *items = priced->spans.items;
    priced->tiers = allocate(priced->spans.count, 1, error);
    if (priced->tiers == NULL)
        return false;
    for (size_t index = 0; index < priced->spans.count; index++)
        priced->tiers[index] = items[index].source == SPAN_LITERAL ? TIER_LITERAL : TIER_KEPT;
    uint64_t price = FIRST_PRICE;
    for (uint8_t tier = FIRST_TIER; tier <= last_tier; tier++, price *= price_step)
        assign_tier(priced, tier, price);
    for (size_t index = 0; index < priced->spans.count; index++)
        items[index + 1].literal =
            items[index].literal +
            (priced->tiers[index] <= FIRST_TIER ? items[index + 1].start - items[index].start : 0);
    return true;
}

void priced_spans_free(struct priced_spans *priced)
{
    spans_free(&priced->spans);
    free(priced->tiers);
    priced->tiers = NULL;
}

static bool joins_previous(const struct priced_spans *priced, size_t index)
{
    return index > 0 && priced->tiers[index] == TIER_LITERAL &&
           priced->tiers[index - 1] == TIER_LITERAL;
}

bool priced_spans_settle(const struct priced_spans *priced, struct spans *settled,
                         gammafs_error *error)
{
    *settled = (struct spans){.leaf_shift = priced->spans.leaf_shift};
    for (size_t index = 0; index < priced->spans.count; index++)
        settled->count += !joins_previous(priced, index);
    struct span *next = settled->items = allocate(settled->count + 1, sizeof *next, error);
    if (next == NULL)
        return false;
    uint64_t literal = 0;
    for (size_t index = 0; index < priced->spans.count; index++) {
        const struct span *span = &priced->spans.items[index];
        const bool is_literal = priced->tiers[index] == TIER_LITERAL;
        if (!joins_previous(priced, index))
            *next++ = (struct span){span->start, is_literal ? SPAN_LITERAL : span->source, literal};
        literal += is_literal ? span[1].start - span->start : 0;
    }
    *next = (struct span){spans_text_length(&priced->spans), 0, literal};
    return true;
}
