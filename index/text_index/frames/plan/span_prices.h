/*
 * Which pointer spans are worth keeping. A span costs about the same bytes of image anywhere, but a
 * literal byte costs less the better its frame compresses. So a span's price, counted in literal
 * bytes, varies by region. There are a few prices, numbered by tier, and each span gets the tier of
 * the least price at which it should become literal.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_SPAN_PRICES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_SPAN_PRICES_H

#include "support/memory.h"
#include "text_index/frames/spans.h"

enum {
    TIER_LITERAL = 0, /* of a span that is literal at any price */
    FIRST_TIER = 1,
    LAST_TIER = 3,
    TIER_KEPT = LAST_TIER + 1 /* of a span that stays a pointer at any price */
};

struct priced_spans {
    struct spans spans; /* here `literal` also counts the bytes of the spans of FIRST_TIER */
    uint8_t *tiers;
};

/* Sets the tiers of `priced->spans`. Prices above that of `last_tier` are not used. */
bool priced_spans_assign(struct priced_spans *priced, uint8_t last_tier, uint32_t price_step,
                         gammafs_error *error);
/* Fills `settled`: the spans that now have TIER_LITERAL are literal, and such neighbours join. */
bool priced_spans_settle(const struct priced_spans *priced, struct spans *settled,
                         gammafs_error *error);
void priced_spans_free(struct priced_spans *priced);

#endif
