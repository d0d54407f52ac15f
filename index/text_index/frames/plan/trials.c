/* Forms the regions, and compresses each at the quick level, at rising prices while that pays. */
#include "text_index/frames/plan/trials.h"

#include <stdlib.h>

enum {
    /* What a span adds to the tree, the grid and the sources, in bytes. */
    SPAN_BYTES = 12,
    /* A higher price is tried only where the spans that it removes are this part of the cost. */
    LEAST_SAVING = 32
};

struct trial_worker {
    struct encoder encoder;
    struct buffer bytes;
    struct buffer chunk;
    struct numbers members; /* the stretches of the region, by start */
};

struct trials {
    const struct trial_request *request;
    struct numbers regions; /* where each starts in the order, and then the end */
    struct trial_worker workers[JOB_MAX_THREADS];
};

/* What a region has at one price. */
struct census {
    uint64_t spans;
    uint64_t literal_bytes;
};

/* Adds a stretch to the census, and copies its literal bytes too, unless `bytes` is NULL. */
static void survey(const struct trial_request *request, const struct stretch *stretch, uint8_t tier,
                   struct census *census, uint8_t *bytes)
{
    const struct priced_spans *priced = request->priced;
    for (size_t index = spans_find(&priced->spans, stretch->start);
         priced->spans.items[index].start < stretch[1].start; index++) {
        const struct span *span = &priced->spans.items[index];
        const bool is_literal = priced->tiers[index] <= tier;
        census->spans += !is_literal || index == 0 || priced->tiers[index - 1] > tier;
        if (!is_literal)
            continue;
        const uint64_t start = maximum(span->start, stretch->start);
        const size_t length = minimum(span[1].start, stretch[1].start) - start;
        if (bytes != NULL)
            job_fetch_into(request->job, request->text + start, length,
                           bytes + census->literal_bytes);
        census->literal_bytes += length;
    }
}

static struct census survey_region(const struct trial_request *request,
                                   const struct numbers *members, uint8_t tier, uint8_t *bytes)
{
    struct census census = {0};
    for (size_t index = 0; index < members->count; index++)
        survey(request, &request->stretches->items[members->values[index]], tier, &census, bytes);
    return census;
}

struct outcome {
    uint8_t tier;
    struct census census;
    uint64_t stored;
    uint64_t cost;
};

static bool try_tier(const struct trial_request *request, struct trial_worker *worker, uint8_t tier,
                     struct outcome *outcome, gammafs_error *error)
{
    const struct census census =
        survey_region(request, &worker->members, tier, worker->bytes.bytes);
    worker->chunk.length = 0;
    if (census.literal_bytes > 0 &&
        !frame_encode(&worker->encoder, request->coding, FRAME_QUICK,
                      (gammafs_bytes){worker->bytes.bytes, census.literal_bytes}, &worker->chunk,
                      error))
        return false;
    const uint64_t stored = worker->chunk.length;
    *outcome = (struct outcome){tier, census, stored,
                                stored + census.spans * SPAN_BYTES +
                                    census.literal_bytes / request->policy->literal_bytes_per_byte};
    return true;
}

/* Shares what the region compressed to among its stretches, by their bytes. */
static void record(const struct trial_request *request, const struct numbers *members,
                   const struct outcome *outcome)
{
    for (size_t index = 0; index < members->count; index++) {
        struct stretch *stretch = &request->stretches->items[members->values[index]];
        struct census census = {0};
        survey(request, stretch, outcome->tier, &census, NULL);
        stretch->tier = outcome->tier;
        stretch->stored = (uint32_t)divide_up(outcome->stored * census.literal_bytes,
                                              maximum(outcome->census.literal_bytes, 1));
    }
}

static bool try_region(void *context, uint64_t region, uint32_t thread, gammafs_error *error)
{
    struct trials *trials = context;
    const struct trial_request *request = trials->request;
    struct trial_worker *worker = &trials->workers[thread];
    const uint64_t *bounds = trials->regions.values + region;
    const uint64_t longest =
        power_of_two(request->policy->frame_shift + request->policy->frame_growth);
    struct outcome best;
    job_progress(request->job, "pricing spans", region, trials->regions.count - 1);
    worker->members.count = 0;
    if (!numbers_append(&worker->members, request->order + bounds[0], bounds[1] - bounds[0],
                        error) ||
        !numbers_sort(worker->members.values, worker->members.count, error) ||
        !reserve(&worker->bytes.bytes, &worker->bytes.capacity, longest, 1, error) ||
        !try_tier(request, worker, FIRST_TIER, &best, error))
        return false;
    for (uint8_t tier = FIRST_TIER + 1; tier <= (uint8_t)LAST_TIER; tier++) {
        const struct census census = survey_region(request, &worker->members, tier, NULL);
        if (excess(best.census.spans, census.spans) * SPAN_BYTES * LEAST_SAVING <= best.cost)
            continue;
        struct outcome outcome;
        if (!try_tier(request, worker, tier, &outcome, error))
            return false;
        if (outcome.cost >= best.cost)
            break;
        best = outcome;
    }
    record(request, &worker->members, &best);
    return true;
}

/* A region has whole families where it can, and the bytes of a frame at the lowest price. */
static bool form_regions(struct trials *trials, gammafs_error *error)
{
    const struct trial_request *request = trials->request;
    const struct stretch *items = request->stretches->items;
    const uint64_t usual = power_of_two(request->policy->frame_shift);
    uint64_t bytes = 0;
    struct census census = {0};
    for (size_t place = 0; place < request->stretches->count; place++) {
        const struct stretch *stretch = &items[request->order[place]];
        if (place == 0 || bytes + stretch->bytes > usual << request->policy->frame_growth ||
            (census.literal_bytes >= usual &&
             stretch->family != items[request->order[place - 1]].family)) {
            if (!numbers_push(&trials->regions, place, error))
                return false;
            bytes = census.literal_bytes = 0;
        }
        bytes += stretch->bytes;
        survey(request, stretch, FIRST_TIER, &census, NULL);
    }
    return numbers_push(&trials->regions, request->stretches->count, error);
}

bool trials_run(const struct trial_request *request, gammafs_error *error)
{
    struct trials *trials = allocate_zeroed(1, sizeof *trials, error);
    if (trials == NULL)
        return false;
    trials->request = request;
    const bool tried = form_regions(trials, error) &&
                       job_run(request->job, trials->regions.count - 1, try_region, trials, error);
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
