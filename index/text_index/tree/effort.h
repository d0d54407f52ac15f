/* What each --level spends on the tree and its frames. docs/design.md has the reasons. */
#ifndef GAMMAFS_TEXT_INDEX_TREE_EFFORT_H
#define GAMMAFS_TEXT_INDEX_TREE_EFFORT_H

#include "gammafs.h"

/* How hard zstd works on a frame. */
enum frame_effort {
    FRAME_QUICK,  /* for trials, and for what does not compress */
    FRAME_LIGHT,  /* for what compresses so well that little is left to gain */
    FRAME_BINARY, /* in place of strong, for tables and machine code, on which that is slowest */
    FRAME_STRONG,
    FRAME_THOROUGH, /* in place of strong, where a segment is small enough to afford it */
    FRAME_EFFORTS
};

struct effort {
    uint32_t leaf_shift; /* unless --leaf is given */
    uint32_t attractor_coarseness;
    uint32_t
        skipped_levels;    /* at the top of the tree, where each is a pass over most of the text */
    uint32_t frame_shift;  /* of a frame of ordinary text */
    uint32_t frame_growth; /* a frame that compresses well may be 2 to this power times as long */
    uint32_t stretches_per_frame;
    /* Each price of a span is this many times the one before. With 0 there is one, and no trial. */
    uint32_t price_step;
    /* The time to scan this many literal bytes is worth one stored byte. */
    uint32_t literal_bytes_per_byte;
    uint32_t dictionary_bytes; /* every fresh process decodes it before its first frame */
    int zstd_levels[FRAME_EFFORTS];
};

static inline struct effort effort_of(gammafs_level level, bool is_long_history)
{
    if (level == GAMMAFS_LEVEL_FAST)
        return (struct effort){.leaf_shift = 8,
                               .attractor_coarseness = 2,
                               .skipped_levels = 3,
                               .frame_shift = 16,
                               .frame_growth = 1,
                               .stretches_per_frame = 1,
                               .zstd_levels = {1, 1, 1, 1, 1}};
    if (level == GAMMAFS_LEVEL_BEST)
        return (struct effort){.leaf_shift = 5,
                               .frame_shift = 18,
                               .frame_growth = 4,
                               .stretches_per_frame = 8,
                               .price_step = 6,
                               .literal_bytes_per_byte = 512,
                               .dictionary_bytes = 768 << 10,
                               .zstd_levels = {3, 14, 17, 17, 18}};
    struct effort effort = {.leaf_shift = 5,
                            .frame_shift = 16,
                            .frame_growth = 3,
                            .stretches_per_frame = 4,
                            .price_step = 4,
                            .literal_bytes_per_byte = 128,
                            .dictionary_bytes = 192 << 10,
                            .zstd_levels = {3, 8, 9, 12, 14}};
    /* Most of its time would go into passes over a text of which the image keeps a hundredth. */
    if (is_long_history) {
        effort.leaf_shift = 7;
        effort.attractor_coarseness = 2;
        effort.skipped_levels = 3;
        effort.zstd_levels[FRAME_STRONG] = effort.zstd_levels[FRAME_THOROUGH] = 9;
    }
    return effort;
}

#endif
