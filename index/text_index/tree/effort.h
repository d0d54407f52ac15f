/* What each --level spends on the tree and its frames. docs/design.md has the measurements. */
#ifndef GAMMAFS_TEXT_INDEX_TREE_EFFORT_H
#define GAMMAFS_TEXT_INDEX_TREE_EFFORT_H

#include "gammafs.h"

/* How hard zstd works on a frame. */
enum frame_effort {
    FRAME_QUICK, /* for trials, and for what does not compress */
    FRAME_LIGHT, /* for what compresses so well that little is left to gain */
    FRAME_STRONG,
    FRAME_EFFORTS
};

struct effort {
    uint32_t leaf_shift;   /* unless --leaf is given */
    uint32_t frame_shift;  /* of a frame of ordinary text */
    uint32_t frame_growth; /* a frame that compresses well may be 2 to this power times as long */
    bool makes_trials;     /* without them, frames follow the text and spans have one price */
    uint32_t
        literal_bytes_per_byte; /* of literal text cost as much time as a stored byte is worth */
    uint32_t dictionary_bytes;
    int zstd_levels[FRAME_EFFORTS];
};

static inline struct effort effort_of(gammafs_level level)
{
    if (level == GAMMAFS_LEVEL_FAST)
        return (struct effort){
            .leaf_shift = 8, .frame_shift = 16, .frame_growth = 1, .zstd_levels = {3, 3, 3}};
    if (level == GAMMAFS_LEVEL_BEST)
        return (struct effort){.leaf_shift = 5,
                               .frame_shift = 19,
                               .frame_growth = 3,
                               .makes_trials = true,
                               .literal_bytes_per_byte = 1024,
                               .dictionary_bytes = 512 << 10,
                               .zstd_levels = {3, 17, 19}};
    return (struct effort){.leaf_shift = 5,
                           .frame_shift = 16,
                           .frame_growth = 3,
                           .makes_trials = true,
                           .literal_bytes_per_byte = 128,
                           .dictionary_bytes = 192 << 10,
                           .zstd_levels = {3, 8, 12}};
}

#endif
