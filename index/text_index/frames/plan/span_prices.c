/* For each price in turn, finds the cheapest choice of spans by dynamic programming. */
#include "text_index/frames/plan/span_prices.h"

#include <stdlib.h>

enum {
    /* A span costs about 12 bytes of image, and a byte of source code about a quarter of one. */
    FIRST_PRICE = 48,
    /* Beside a span's tier: the cheapest way to make it literal, or a pointer, follows a pointer.
     */
    LITERAL_AFTER_POINTER = 1 << 4,
    POINTER_AFTER_POINTER = 1 << 5,
    TIER_MASK = LITERAL_AFTER_POINTER - 1
};

/* Minimises the literal bytes plus the price of each span, where literal neighbours are one. */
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

bool priced_spans_make(struct priced_spans *priced, const struct leaves *leaves, uint8_t last_tier,
                       uint32_t price_step, gammafs_error *error)
{
    *priced = (struct priced_spans){0};
    if (!spans_from_leaves(leaves, &priced->spans, error))
        return false;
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

void priced_spans_apply(const struct priced_spans *priced, struct leaves *leaves)
{
    size_t kept = 0;
    size_t span = 0;
    for (size_t index = 0; index < leaves->count; index++) {
        while (priced->spans.items[span + 1].start <= leaves->items[index].start)
            span++;
        if (priced->tiers[span] != TIER_LITERAL)
            leaves->items[kept++] = leaves->items[index];
    }
    leaves->count = kept;
}
