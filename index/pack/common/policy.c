/* The values of each --level, and of a long history. docs/design.md has the reasons for them. */
#include "pack/common/policy.h"

enum {
    LONG_HISTORY_BYTES = 1 << 30,
    LONG_HISTORY_VERSION_TENTHS = 9
};

static const struct pack_policy fast_policy = {
    .index = {.attractor_coarseness = 2,
              .tree = {.leaf_shift = 8, .skipped_levels = 3},
              .frames = {.frame_shift = 16,
                         .frame_growth = 1,
                         .stretches_per_frame = 1,
                         .zstd_levels = {1, 1, 1, 1, 1}}}};

static const struct pack_policy normal_policy = {
    .orders_by_similarity = true,
    .index = {.tree = {.leaf_shift = 5},
              .frames = {.frame_shift = 16,
                         .frame_growth = 3,
                         .stretches_per_frame = 4,
                         .price_step = 4,
                         .literal_bytes_per_byte = 128,
                         .dictionary_bytes = 192 << 10,
                         .zstd_levels = {3, 8, 9, 12, 14}}}};

static const struct pack_policy best_policy = {
    .orders_by_similarity = true,
    .index = {.tree = {.leaf_shift = 5},
              .frames = {.frame_shift = 18,
                         .frame_growth = 4,
                         .stretches_per_frame = 8,
                         .price_step = 6,
                         .literal_bytes_per_byte = 512,
                         .dictionary_bytes = 768 << 10,
                         .zstd_levels = {3, 14, 17, 17, 18}}}};

/*
 * A long history is a gigabyte or more that is nearly all later versions of a few files, as every
 * commit of a repository gives. The time of its pack goes into passes over that text, of which the
 * image keeps a hundredth.
 */
static void adapt_to_long_history(struct pack_policy *policy, gammafs_level level)
{
    policy->trusts_version_order = true;
    /*
     * The versions of a file stand together and draw on little else. Small segments therefore cost
     * little space, and they spare each pass its page faults.
     */
    policy->prefers_mapped_segments = level != GAMMAFS_LEVEL_BEST;
    /* There are several segments of many spans, and one search may need the sources of all. */
    policy->index.always_stores_sources = true;
    if (level == GAMMAFS_LEVEL_FAST || level == GAMMAFS_LEVEL_BEST)
        return;
    policy->orders_by_similarity = false;
    policy->index.attractor_coarseness = 2;
    policy->index.tree = (struct tree_policy){.leaf_shift = 7, .skipped_levels = 3};
    policy->index.frames.zstd_levels[FRAME_STRONG] = 9;
    policy->index.frames.zstd_levels[FRAME_THOROUGH] = 9;
}

struct pack_policy pack_policy_choose(gammafs_level level, uint64_t new_bytes,
                                      uint64_t version_bytes)
{
    struct pack_policy policy = level == GAMMAFS_LEVEL_FAST   ? fast_policy
                                : level == GAMMAFS_LEVEL_BEST ? best_policy
                                                              : normal_policy;
    if (new_bytes >= LONG_HISTORY_BYTES &&
        version_bytes >= new_bytes / 10 * LONG_HISTORY_VERSION_TENTHS)
        adapt_to_long_history(&policy, level);
    return policy;
}
