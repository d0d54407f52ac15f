/* The values of each --level, eased for a deep history. docs/design.md has the reasons. */
#include "pack/common/policy.h"

#include "support/ease.h"

enum {
    /* The effort falls evenly between these depths: the versions that a path has on average. */
    SHALLOW_DEPTH = 32,
    FULL_DEPTH = 96,
    DEEP_ZSTD_LEVEL = 7,
    DEEP_LANDMARK_SPACING = 128,
    /* The start of a file is enough to know it again, and a version needs even less. */
    SKETCHED_BYTES = 16 << 10,
    DEEP_SKETCHED_BYTES = 4 << 10
};

static const struct pack_policy fast_policy = {
    .index = {.landmark_spacing = 128,
              .keeps_tables_small = true,
              .leaf_shift = 7,
              .most_rows_per_two_grams = 6,
              .frames = {.frame_shift = 16,
                         .frame_growth = 1,
                         .stretches_per_frame = 1,
                         .dictionary_bytes = 64 << 10,
                         .strengths = {{1, {0, 0}}, {1, {0, 0}}, {1, {0, 0}}, {1, {0, 0}}}}}};

static const struct pack_policy normal_policy = {
    .sketched_bytes = SKETCHED_BYTES,
    .index = {.landmark_spacing = 16,
              .leaf_shift = 5,
              .most_rows_per_two_grams = 14,
              .frames = {.frame_shift = 16,
                         .frame_growth = 3,
                         .stretches_per_frame = 4,
                         .price_step = 4,
                         .literal_bytes_per_byte = 128,
                         .dictionary_bytes = 192 << 10,
                         .strengths = {{3, {0, 0}}, {8, {1, 1}}, {12, {1, 1}}, {14, {3, 3}}}}}};

static const struct pack_policy best_policy = {
    .sketched_bytes = SKETCHED_BYTES,
    .index = {.landmark_spacing = 16,
              .leaf_shift = 5,
              .most_rows_per_two_grams = 14,
              .frames = {.frame_shift = 18,
                         .frame_growth = 4,
                         .stretches_per_frame = 8,
                         .price_step = 6,
                         .literal_bytes_per_byte = 512,
                         .dictionary_bytes = 768 << 10,
                         .strengths = {{3, {0, 0}}, {14, {8, 8}}, {17, {0, 0}}, {18, {0, 0}}}}}};

/* The value at a depth, on the way from `usual` to `deep`. */
static uint64_t at_depth(uint64_t usual, uint64_t deep, uint64_t depth)
{
    return ease(usual, deep, SHALLOW_DEPTH, FULL_DEPTH, depth);
}

/*
 * The image of a deep history, as every commit of a repository gives, is a hundredth of its text
 * whatever the effort.
 */
static void ease_for_depth(struct pack_policy *policy, uint64_t depth)
{
    struct index_policy *index = &policy->index;
    policy->sketched_bytes = (uint32_t)at_depth(policy->sketched_bytes, DEEP_SKETCHED_BYTES, depth);
    index->landmark_spacing =
        (uint32_t)at_depth(index->landmark_spacing, DEEP_LANDMARK_SPACING, depth);
    for (size_t effort = 0; effort < FRAME_EFFORTS; effort++) {
        struct frame_strength *strength = &index->frames.strengths[effort];
        const uint64_t level = (uint64_t)strength->zstd_level;
        strength->zstd_level = (int)at_depth(level, minimum(level, DEEP_ZSTD_LEVEL), depth);
        struct search_depth *search = &strength->depth;
        if (search->short_grams != 0)
            *search = (struct search_depth){(uint32_t)at_depth(search->short_grams, 1, depth),
                                            (uint32_t)at_depth(search->long_grams, 1, depth)};
    }
}

struct pack_policy pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                      uint64_t version_bytes)
{
    struct pack_policy policy = level == GAMMAFS_LEVEL_FAST   ? fast_policy
                                : level == GAMMAFS_LEVEL_BEST ? best_policy
                                                              : normal_policy;
    const uint64_t depth = new_bytes / maximum(new_bytes - version_bytes, 1);
    policy.trusts_version_order = depth > SHALLOW_DEPTH;
    if (level == GAMMAFS_LEVEL_NORMAL)
        ease_for_depth(&policy, depth);
    return policy;
}
