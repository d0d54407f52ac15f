/* Prices the spans of each stretch, and fills frames with the stretches in order of family. */
#include "text_index/frames/plan/frame_plan.h"

#include "text_index/frames/plan/dictionary.h"
#include "text_index/frames/plan/trials.h"

#include <stdlib.h>

enum {
    /* A frame of the usual length or more is full once it stores this part of that length. */
    STORED_DIVISOR = 8,
    /* To keep a family together, a frame may store this many times as much. */
    FAMILY_FACTOR = 4,
    /* A level of zstd takes time by the bytes that go in, and saves a part of what comes out. */
    LIGHT_RATIO = 10,
    /* Up to here, the thorough level adds a few seconds. */
    MOST_THOROUGH_BYTES = 24 << 20
};

struct planner {
    const struct plan_request *request;
    struct frame_plan *plan;
    struct priced_spans priced;
    struct stretches stretches;
    enum frame_effort strongest;
    uint64_t *order; /* the numbers of the stretches, by family and then by start */
};

static bool start_coding(struct planner *planner, gammafs_error *error)
{
    const struct plan_request *request = planner->request;
    const struct literal_text literals = {request->text, &planner->priced.spans, request->job};
    struct buffer *trained = &planner->plan->trained_dictionary;
    if (request->dictionary == NULL &&
        !dictionary_train(&literals, request->policy, trained, error))
        return false;
    return frame_coding_start(
        &planner->plan->coding, request->policy->zstd_levels, request->policy->frame_shift,
        request->dictionary != NULL ? *request->dictionary
                                    : (gammafs_bytes){trained->bytes, trained->length},
        error);
}

static bool order_stretches(struct planner *planner, gammafs_error *error)
{
    const struct frame_policy *policy = planner->request->policy;
    if (!stretches_cut(&planner->priced,
                       (uint32_t)power_of_two(policy->frame_shift) / policy->stretches_per_frame,
                       policy->price_step != 0, &planner->stretches, error))
        return false;
    const size_t count = planner->stretches.count;
    uint64_t *families = allocate(count, sizeof *families, error);
    planner->order = allocate(count, sizeof *planner->order, error);
    bool ordered = families != NULL && planner->order != NULL;
    for (size_t number = 0; ordered && number < count; number++) {
        families[number] = planner->stretches.items[number].family;
        planner->order[number] = number;
    }
    ordered = ordered && numbers_sort_pairs(families, planner->order, count, error);
    free(families);
    return ordered;
}

static bool price_stretches(struct planner *planner, gammafs_error *error)
{
    const struct plan_request *request = planner->request;
    const struct trial_request trials = {request->text,  &planner->priced, &planner->stretches,
                                         planner->order, request->policy,  &planner->plan->coding,
                                         request->job};
    if (request->policy->price_step != 0)
        return trials_run(&trials, error);
    for (size_t number = 0; number < planner->stretches.count; number++) {
        struct stretch *stretch = &planner->stretches.items[number];
        stretch->tier = FIRST_TIER;
        stretch->stored = stretch->bytes;
    }
    return true;
}

/* A span has the price of the stretch in which it starts. */
static bool settle_spans(struct planner *planner, struct leaves *leaves, gammafs_error *error)
{
    struct priced_spans *priced = &planner->priced;
    struct stretch *stretch = planner->stretches.items;
    for (size_t index = 0; index < priced->spans.count; index++) {
        while (stretch[1].start <= priced->spans.items[index].start)
            stretch++;
        if (priced->tiers[index] <= stretch->tier)
            priced->tiers[index] = TIER_LITERAL;
    }
    priced_spans_apply(priced, leaves);
    priced_spans_free(priced);
    const struct spans *spans = &planner->plan->spans;
    if (!spans_from_leaves(leaves, &planner->plan->spans, error))
        return false;
    for (stretch = planner->stretches.items;
         stretch < planner->stretches.items + planner->stretches.count; stretch++)
        stretch->bytes = (uint32_t)(spans_literal_before(spans, stretch[1].start) -
                                    spans_literal_before(spans, stretch->start));
    return true;
}

struct open_frame {
    uint64_t bytes;
    uint64_t most_bytes; /* with the overlap of each stretch */
    uint64_t stored;
    uint64_t family; /* of its last stretch */
};

static bool is_full(const struct open_frame *frame, const struct stretch *next,
                    const struct frame_policy *policy)
{
    const uint64_t usual = power_of_two(policy->frame_shift);
    const uint64_t stored =
        usual / STORED_DIVISOR * (next->family == frame->family ? FAMILY_FACTOR : 1);
    return frame->most_bytes + next->bytes + FRAME_OVERLAP > usual << policy->frame_growth ||
           (frame->bytes + next->bytes / 2 > usual && frame->stored + next->stored / 2 > stored);
}

static bool close_frame(const struct planner *planner, struct open_frame *frame,
                        gammafs_error *error)
{
    const uint8_t effort = frame->stored >= frame->bytes ? FRAME_QUICK
                           : frame->stored * LIGHT_RATIO < frame->bytes
                               ? FRAME_LIGHT
                               : (uint8_t)planner->strongest;
    *frame = (struct open_frame){0};
    return buffer_append(&planner->plan->efforts, &effort, 1, error);
}

static enum frame_effort strongest_effort(const struct stretches *stretches)
{
    uint64_t stored = 0;
    for (size_t number = 0; number < stretches->count; number++)
        stored += stretches->items[number].stored;
    return stored <= MOST_THOROUGH_BYTES ? FRAME_THOROUGH : FRAME_STRONG;
}

static bool fill_frames(struct planner *planner, gammafs_error *error)
{
    struct frame_plan *plan = planner->plan;
    struct stretch *items = planner->stretches.items;
    struct open_frame frame = {0};
    planner->strongest = strongest_effort(&planner->stretches);
    for (size_t place = 0; place < planner->stretches.count; place++) {
        struct stretch *stretch = &items[planner->order[place]];
        if (stretch->bytes == 0)
            continue;
        if (frame.bytes > 0 && is_full(&frame, stretch, planner->request->policy) &&
            !close_frame(planner, &frame, error))
            return false;
        stretch->frame = plan->efforts.length;
        frame = (struct open_frame){frame.bytes + stretch->bytes,
                                    frame.most_bytes + stretch->bytes + FRAME_OVERLAP,
                                    frame.stored + stretch->stored, stretch->family};
    }
    if (frame.bytes > 0 && !close_frame(planner, &frame, error))
        return false;
    plan->layout =
        (struct frame_layout){.spans = &plan->spans, .frame_count = plan->efforts.length};
    for (size_t number = 0; number < planner->stretches.count; number++)
        if (!frame_layout_append(&plan->layout, items[number].bytes, items[number].frame, error))
            return false;
    return frame_layout_complete(&plan->layout, error);
}

bool frame_plan_make(const struct plan_request *request, struct leaves *leaves,
                     struct frame_plan *plan, gammafs_error *error)
{
    struct planner planner = {.request = request, .plan = plan};
    const uint8_t last_tier = request->keeps_leaves              ? TIER_LITERAL
                              : request->policy->price_step != 0 ? LAST_TIER
                                                                 : FIRST_TIER;
    const bool made =
        priced_spans_make(&planner.priced, leaves, last_tier, request->policy->price_step, error) &&
        start_coding(&planner, error) && order_stretches(&planner, error) &&
        price_stretches(&planner, error) && settle_spans(&planner, leaves, error) &&
        fill_frames(&planner, error);
    priced_spans_free(&planner.priced);
    free(planner.stretches.items);
    free(planner.order);
    return made;
}

void frame_plan_free(struct frame_plan *plan)
{
    spans_free(&plan->spans);
    frame_layout_free(&plan->layout);
    buffer_free(&plan->efforts);
    buffer_free(&plan->trained_dictionary);
    frame_coding_free(&plan->coding);
}
