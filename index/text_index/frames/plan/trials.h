/*
 * Chooses the price of spans in each region, by compressing the region's literal bytes at each
 * price. A region is a few families of stretches, as they would stand in a frame.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_TRIALS_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_TRIALS_H

#include "support/job.h"
#include "text_index/frames/plan/frame_plan.h"
#include "text_index/frames/plan/stretches.h"

struct trial_request {
    const uint8_t *text;
    const struct priced_spans *priced;
    struct stretches *stretches;
    const uint64_t *order; /* the numbers of the stretches, by family and then by start */
    const struct frame_policy *policy;
    const struct frame_coding *coding;
    const struct job *job;
};

/* Sets the `tier` of each stretch, and what it is expected to be `stored` in. */
bool trials_run(const struct trial_request *request, gammafs_error *error);

#endif
