/* Lets each short pointer span vote for the family that holds its source. */
#include "text_index/frames/plan/stretches.h"

enum {
    /* A change of family costs a slice, so the rival family must lead by this many votes. */
    VOTES_TO_CHANGE = 3,
    /* A version has ended once a quarter of a full stretch passes without a vote for its family. */
    QUIET_DIVISOR = 4
};

#define NEW_TEXT UINT64_MAX

struct cutter {
    const struct priced_spans *priced;
    struct stretches *stretches;
    uint32_t most_bytes;
    uint64_t families;
    uint64_t family; /* the family that the text now joins, or NEW_TEXT */
    size_t cut_span; /* the spans before it are in stretches */
    bool has_turned; /* the family has changed since the last stretch began */

    size_t supported_span; /* the span after the last vote for `family` */
    uint64_t quiet_bytes;  /* the bytes since that vote that could become literal */
    uint64_t rival;
    size_t rival_span; /* where the votes for the rival family began */
    uint32_t rival_votes;
};

static bool begin_stretch(struct cutter *cutter, uint64_t start, gammafs_error *error)
{
    struct stretches *stretches = cutter->stretches;
    if (!reserve(&stretches->items, &stretches->capacity, stretches->count + 2,
                 sizeof *stretches->items, error))
        return false;
    const uint64_t family = cutter->family == NEW_TEXT ? cutter->families++ : cutter->family;
    stretches->items[stretches->count++] = (struct text_stretch){.start = start, .family = family};
    cutter->has_turned = false;
    return true;
}

/* Puts the spans before `end` into stretches of the current family. */
static bool cut_up_to(struct cutter *cutter, size_t end, gammafs_error *error)
{
    struct stretches *stretches = cutter->stretches;
    for (; cutter->cut_span < end; cutter->cut_span++) {
        const struct span *span = &cutter->priced->spans.items[cutter->cut_span];
        if (cutter->priced->tiers[cutter->cut_span] == TIER_KEPT)
            continue;
        for (uint64_t position = span->start; position < span[1].start;) {
            if ((cutter->has_turned ||
                 stretches->items[stretches->count - 1].bytes == cutter->most_bytes) &&
                !begin_stretch(cutter, position, error))
                return false;
            struct text_stretch *last = &stretches->items[stretches->count - 1];
            const uint64_t part =
                minimum(span[1].start - position, cutter->most_bytes - last->bytes);
            last->bytes += (uint32_t)part;
            position += part;
        }
    }
    return true;
}

static bool turn(struct cutter *cutter, size_t span, uint64_t family, gammafs_error *error)
{
    if (!cut_up_to(cutter, span, error))
        return false;
    cutter->family = family;
    cutter->has_turned = true;
    cutter->rival_votes = 0;
    return true;
}

/* The family of a source, or NEW_TEXT where that has none yet. */
static uint64_t family_at(const struct cutter *cutter, uint64_t position)
{
    if (position >= cutter->priced->spans.items[cutter->cut_span].start)
        return cutter->family;
    const struct text_stretch *items = cutter->stretches->items;
    return items[last_key_up_to(SORTED_KEYS(items, cutter->stretches->count, start), position)]
        .family;
}

static bool vote(struct cutter *cutter, size_t span, uint64_t family, gammafs_error *error)
{
    if (cutter->rival_votes == 0) {
        cutter->rival = family;
        cutter->rival_span = span;
    }
    if (family != cutter->family && family == cutter->rival)
        cutter->rival_votes++;
    else if (cutter->rival_votes > 0)
        cutter->rival_votes--;
    if (cutter->rival_votes == VOTES_TO_CHANGE && !turn(cutter, cutter->rival_span, family, error))
        return false;
    if (family == cutter->family) {
        cutter->supported_span = span + 1;
        cutter->quiet_bytes = 0;
    }
    return true;
}

static bool visit_span(struct cutter *cutter, size_t index, gammafs_error *error)
{
    const struct span *span = &cutter->priced->spans.items[index];
    if (cutter->priced->tiers[index] == TIER_KEPT) {
        cutter->rival_votes = 0;
    } else {
        cutter->quiet_bytes += span[1].start - span->start;
        const uint64_t family =
            span->source < span->start ? family_at(cutter, span->source) : NEW_TEXT;
        if (family != NEW_TEXT && !vote(cutter, index, family, error))
            return false;
    }
    if (cutter->quiet_bytes > cutter->most_bytes / QUIET_DIVISOR && cutter->family != NEW_TEXT) {
        const uint32_t votes = cutter->rival_votes;
        if (!turn(cutter, cutter->supported_span, NEW_TEXT, error))
            return false;
        cutter->rival_votes = votes;
    }
    /* Spans that a change of family may still claim are not put into stretches yet. */
    const size_t settled = cutter->family == NEW_TEXT ? index + 1 : cutter->supported_span;
    return cut_up_to(
        cutter, cutter->rival_votes > 0 ? minimum(settled, cutter->rival_span) : settled, error);
}

bool stretches_cut(const struct priced_spans *priced, uint32_t most_bytes, bool finds_versions,
                   struct stretches *stretches, gammafs_error *error)
{
    struct cutter cutter = {
        .priced = priced, .stretches = stretches, .most_bytes = most_bytes, .family = NEW_TEXT};
    bool cut = begin_stretch(&cutter, 0, error);
    for (size_t index = 0; cut && finds_versions && index < priced->spans.count; index++)
        cut = visit_span(&cutter, index, error);
    if (!cut || !cut_up_to(&cutter, priced->spans.count, error))
        return false;
    stretches->items[stretches->count] =
        (struct text_stretch){.start = spans_text_length(&priced->spans)};
    return true;
}
