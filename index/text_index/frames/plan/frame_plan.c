/* Prices the spans of each stretch, and fills frames with the stretches in order of family. */
#include "text_index/frames/plan/frame_plan.h"

#include "support/ease.h"
#include "text_index/frames/plan/stretches.h"

#include <stdlib.h>

enum {
    /* A frame of the usual length or more is full once it compresses to 1/8 of that length. */
    STORED_DIVISOR = 8,
    /*
     * To keep a family together, a frame may compress to this percentage of that. A word lies in
     * more frames the more literal bytes there are, so a large segment keeps its frames shorter.
     */
    FAMILY_PERCENT = 400,
    FAMILY_PERCENT_OF_LARGE = 225,
    SMALL_SEGMENT_BYTES = 640 << 20,
    LARGE_SEGMENT_BYTES = 1280 << 20,
    /*
     * A frame that shrinks more than tenfold gets the light effort: a parser takes time by the
     * bytes that go in, and a better one saves only a part of what comes out.
     */
    LIGHT_RATIO = 10,
    /* Up to this compressed size of a segment, the thorough effort adds only a few seconds. */
    MOST_THOROUGH_BYTES = 24 << 20,
    /* Towards this size, ever fewer frames get that effort. */
    NEVER_THOROUGH_BYTES = 72 << 20,
    /* What a span adds to the tree, the grid and the sources, in bytes. */
    SPAN_BYTES = 12,
    /* A higher price is tried only where the spans that it removes are over 1/32 of the cost. */
    LEAST_SAVING = 32
};

struct planner {
    struct plan_request request;
    struct frame_plan *plan;
    struct priced_spans priced;
    struct stretches stretches;
    uint64_t thorough_bytes; /* stored bytes that may still get the thorough effort */
    uint64_t *order;         /* the numbers of the stretches, by family and then by start */
};

static bool start_coding(struct planner *planner, gammafs_error *error)
{
    const struct plan_request *request = &planner->request;
    const struct literal_text literals = {request->text, &planner->priced.spans, request->job};
    struct buffer *trained = &planner->plan->trained_dictionary;
    if (request->dictionary == NULL &&
        !dictionary_train(&literals, request->policy, trained, error))
        return false;
    return frame_coding_start(
        &planner->plan->coding, request->policy->strengths, request->policy->frame_shift,
        request->dictionary != NULL ? *request->dictionary
                                    : (gammafs_bytes){trained->bytes, trained->length},
        error);
}

static bool order_stretches(struct planner *planner, gammafs_error *error)
{
    const struct frame_policy *policy = planner->request.policy;
    /* Genomes that are short enough to be the dictionary are one family, with no use for cuts. */
    const uint32_t per_frame = dictionary_is_genome(planner->plan->coding.dictionary)
                                   ? (uint32_t)minimum(policy->stretches_per_frame, 2)
                                   : policy->stretches_per_frame;
    if (!stretches_cut(&planner->priced, (uint32_t)power_of_two(policy->frame_shift) / per_frame,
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

/*
 * Trials choose the price of spans in each region: they compress the region's literal bytes
 * quickly, at rising prices while that pays. A region is a few families of stretches, as a frame
 * would hold.
 */
struct trial_worker {
    struct encoder encoder;
    struct buffer bytes;
    struct buffer chunk;
    struct numbers members; /* the stretches of the region, by start */
};

struct trials {
    const struct planner *planner;
    /* where each region starts in the planner's `order`, and then the end */
    struct numbers regions;
    struct trial_worker workers[JOB_MAX_THREADS];
};

/* The spans and literal bytes that a region has at one price. */
struct region_size {
    uint64_t spans;
    uint64_t literal_bytes;
};

/* Adds a stretch at the price of `tier` to `size`, and its literal bytes to `bytes` if given. */
static void measure_stretch(const struct planner *planner, const struct text_stretch *stretch,
                            uint8_t tier, struct region_size *size, uint8_t *bytes)
{
    const struct priced_spans *priced = &planner->priced;
    for (size_t index = spans_find(&priced->spans, stretch->start);
         priced->spans.items[index].start < stretch[1].start; index++) {
        const struct span *span = &priced->spans.items[index];
        const bool is_literal = priced->tiers[index] <= tier;
        size->spans += !is_literal || index == 0 || priced->tiers[index - 1] > tier;
        if (!is_literal)
            continue;
        const uint64_t start = maximum(span->start, stretch->start);
        const size_t length = minimum(span[1].start, stretch[1].start) - start;
        if (bytes != NULL)
            text_copy_range(planner->request.text, start, length, bytes + size->literal_bytes);
        size->literal_bytes += length;
    }
}

static struct region_size measure_region(const struct planner *planner,
                                         const struct numbers *members, uint8_t tier,
                                         uint8_t *bytes)
{
    struct region_size size = {0};
    for (size_t index = 0; index < members->count; index++)
        measure_stretch(planner, &planner->stretches.items[members->values[index]], tier, &size,
                        bytes);
    return size;
}

struct trial_result {
    uint8_t tier;
    struct region_size size;
    uint64_t stored;
    uint64_t cost;
};

static bool try_tier(const struct planner *planner, struct trial_worker *worker, uint8_t tier,
                     struct trial_result *result, gammafs_error *error)
{
    const struct region_size size =
        measure_region(planner, &worker->members, tier, worker->bytes.bytes);
    worker->chunk.length = 0;
    if (size.literal_bytes > 0 &&
        !frame_encode(&worker->encoder, &planner->plan->coding, FRAME_QUICK,
                      (gammafs_bytes){worker->bytes.bytes, size.literal_bytes}, &worker->chunk,
                      error))
        return false;
    const uint64_t stored = worker->chunk.length;
    *result = (struct trial_result){tier, size, stored,
                                    stored + size.spans * SPAN_BYTES +
                                        size.literal_bytes /
                                            planner->request.policy->literal_bytes_per_byte};
    return true;
}

/* Shares what the region compressed to among its stretches, by their bytes. */
static void record(const struct planner *planner, const struct numbers *members,
                   const struct trial_result *result)
{
    for (size_t index = 0; index < members->count; index++) {
        struct text_stretch *stretch = &planner->stretches.items[members->values[index]];
        struct region_size size = {0};
        measure_stretch(planner, stretch, result->tier, &size, NULL);
        stretch->tier = result->tier;
        stretch->stored = (uint32_t)divide_up(result->stored * size.literal_bytes,
                                              maximum(result->size.literal_bytes, 1));
    }
}

static bool try_region(void *context, uint64_t region, uint32_t thread, gammafs_error *error)
{
    struct trials *trials = context;
    const struct planner *planner = trials->planner;
    struct trial_worker *worker = &trials->workers[thread];
    const uint64_t *bounds = trials->regions.values + region;
    const uint64_t longest =
        power_of_two(planner->request.policy->frame_shift + planner->request.policy->frame_growth);
    struct trial_result best;
    job_progress(planner->request.job, "pricing spans", region, trials->regions.count - 1);
    worker->members.count = 0;
    if (!numbers_append(&worker->members, planner->order + bounds[0], bounds[1] - bounds[0],
                        error) ||
        !numbers_sort(worker->members.values, worker->members.count, error) ||
        !buffer_reserve(&worker->bytes, longest, error) ||
        !try_tier(planner, worker, FIRST_TIER, &best, error))
        return false;
    for (uint8_t tier = FIRST_TIER + 1; tier <= (uint8_t)LAST_TIER; tier++) {
        const struct region_size size = measure_region(planner, &worker->members, tier, NULL);
        if (excess(best.size.spans, size.spans) * SPAN_BYTES * LEAST_SAVING <= best.cost)
            continue;
        struct trial_result result;
        if (!try_tier(planner, worker, tier, &result, error))
            return false;
        if (result.cost >= best.cost)
            break;
        best = result;
    }
    record(planner, &worker->members, &best);
    return true;
}

/* A region has whole families where it can, and a frame of literal bytes at the lowest price. */
static bool form_regions(struct trials *trials, gammafs_error *error)
{
    const struct planner *planner = trials->planner;
    const struct text_stretch *items = planner->stretches.items;
    const uint64_t usual = power_of_two(planner->request.policy->frame_shift);
    uint64_t bytes = 0;
    struct region_size size = {0};
    for (size_t place = 0; place < planner->stretches.count; place++) {
        const struct text_stretch *stretch = &items[planner->order[place]];
        if (place == 0 || bytes + stretch->bytes > usual << planner->request.policy->frame_growth ||
            (size.literal_bytes >= usual &&
             stretch->family != items[planner->order[place - 1]].family)) {
            if (!numbers_push(&trials->regions, place, error))
                return false;
            bytes = size.literal_bytes = 0;
        }
        bytes += stretch->bytes;
        measure_stretch(planner, stretch, FIRST_TIER, &size, NULL);
    }
    return numbers_push(&trials->regions, planner->stretches.count, error);
}

/* Sets the `tier` of each stretch, and its expected `stored` size. */
static bool run_trials(const struct planner *planner, gammafs_error *error)
{
    struct trials *trials = allocate_zeroed(1, sizeof *trials, error);
    if (trials == NULL)
        return false;
    trials->planner = planner;
    const bool tried =
        form_regions(trials, error) &&
        job_run(planner->request.job, trials->regions.count - 1, try_region, trials, error);
    for (struct trial_worker *worker = trials->workers; worker < trials->workers + JOB_MAX_THREADS;
         worker++) {
        encoder_free(&worker->encoder);
        buffer_free(&worker->bytes);
        buffer_free(&worker->chunk);
        numbers_free(&worker->members);
    }
    numbers_free(&trials->regions);
    free(trials);
    return tried;
}

static bool price_stretches(struct planner *planner, gammafs_error *error)
{
    if (planner->request.policy->price_step != 0)
        return run_trials(planner, error);
    for (size_t number = 0; number < planner->stretches.count; number++) {
        struct text_stretch *stretch = &planner->stretches.items[number];
        stretch->tier = FIRST_TIER;
        stretch->stored = stretch->bytes;
    }
    return true;
}

/* How many literal bytes lie before a position of the text, or before its end. */
static uint64_t literal_before(const struct spans *spans, uint64_t position)
{
    const struct span *span = &spans->items[spans_find(spans, position)];
    return span->literal + (span->source == SPAN_LITERAL ? position - span->start : 0);
}

/* A span has the price of the stretch in which it starts. */
static bool settle_spans(struct planner *planner, gammafs_error *error)
{
    struct priced_spans *priced = &planner->priced;
    struct text_stretch *stretch = planner->stretches.items;
    for (size_t index = 0; index < priced->spans.count; index++) {
        while (stretch[1].start <= priced->spans.items[index].start)
            stretch++;
        if (priced->tiers[index] <= stretch->tier)
            priced->tiers[index] = TIER_LITERAL;
    }
    struct spans *spans = &planner->plan->spans;
    if (!priced_spans_settle(priced, spans, error))
        return false;
    priced_spans_free(priced);
    for (stretch = planner->stretches.items;
         stretch < planner->stretches.items + planner->stretches.count; stretch++)
        stretch->bytes = (uint32_t)(literal_before(spans, stretch[1].start) -
                                    literal_before(spans, stretch->start));
    return true;
}

struct open_frame {
    uint64_t bytes;
    uint64_t most_bytes; /* with the overlap of each stretch */
    uint64_t stored;
    uint64_t family; /* of its last stretch */
};

static bool is_full(const struct open_frame *frame, const struct text_stretch *next,
                    const struct planner *planner)
{
    const struct frame_policy *policy = planner->request.policy;
    const uint64_t usual = power_of_two(policy->frame_shift);
    const uint64_t percent =
        next->family != frame->family
            ? 100
            : ease(FAMILY_PERCENT, FAMILY_PERCENT_OF_LARGE, SMALL_SEGMENT_BYTES,
                   LARGE_SEGMENT_BYTES, spans_literal_bytes(&planner->plan->spans));
    const uint64_t stored = usual / STORED_DIVISOR * percent / 100;
    return frame->most_bytes + next->bytes + FRAME_OVERLAP > usual << policy->frame_growth ||
           (frame->bytes + next->bytes / 2 > usual && frame->stored + next->stored / 2 > stored);
}

static bool close_frame(struct planner *planner, struct open_frame *frame, gammafs_error *error)
{
    const uint8_t effort = frame->stored >= frame->bytes                ? FRAME_QUICK
                           : frame->stored * LIGHT_RATIO < frame->bytes ? FRAME_LIGHT
                           : planner->thorough_bytes > 0                ? FRAME_THOROUGH
                                                                        : FRAME_STRONG;
    planner->thorough_bytes = excess(planner->thorough_bytes, frame->stored);
    *frame = (struct open_frame){0};
    return append_bytes(&planner->plan->efforts, &effort, 1, error);
}

static uint64_t allow_thorough_bytes(const struct stretches *stretches)
{
    uint64_t stored = 0;
    for (size_t number = 0; number < stretches->count; number++)
        stored += stretches->items[number].stored;
    return ease(MOST_THOROUGH_BYTES, 0, MOST_THOROUGH_BYTES, NEVER_THOROUGH_BYTES, stored);
}

static bool fill_frames(struct planner *planner, gammafs_error *error)
{
    struct frame_plan *plan = planner->plan;
    struct text_stretch *items = planner->stretches.items;
    struct open_frame frame = {0};
    planner->thorough_bytes = allow_thorough_bytes(&planner->stretches);
    for (size_t place = 0; place < planner->stretches.count; place++) {
        struct text_stretch *stretch = &items[planner->order[place]];
        if (stretch->bytes == 0)
            continue;
        if (frame.bytes > 0 && is_full(&frame, stretch, planner) &&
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

bool frame_plan_make(const struct plan_request *request, struct spans spans,
                     struct frame_plan *plan, gammafs_error *error)
{
    struct planner planner = {.request = *request, .plan = plan, .priced.spans = spans};
    const uint8_t last_tier = request->keeps_leaves              ? TIER_LITERAL
                              : request->policy->price_step != 0 ? LAST_TIER
                                                                 : FIRST_TIER;
    const bool made =
        priced_spans_assign(&planner.priced, last_tier, request->policy->price_step, error) &&
        start_coding(&planner, error) && order_stretches(&planner, error) &&
        price_stretches(&planner, error) && settle_spans(&planner, error) &&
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
