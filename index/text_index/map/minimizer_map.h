/*
 * The map of format 1, which is read and checked but no longer written. It serves patterns from
 * MINIMIZER_WINDOW bytes up. Each minimizer hashes to a row that has a bit for each frame, so a
 * pattern's frames are where all its rows have a one. Each stripe of frames has its own rows.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_MINIMIZER_MAP_H
#define GAMMAFS_TEXT_INDEX_MAP_MINIMIZER_MAP_H

#include "text_index/frames/frame_set.h"
#include "text_index/map/map_source.h"

struct minimizer_map {
    const struct literals *literals;
    uint64_t frames;
    uint64_t stripe_frames; /* a multiple of 8 */
    uint32_t row_shift;     /* minimizers hash to 2^row_shift rows */
    struct column rows;
};

bool minimizer_map_open(struct minimizer_map *map, const struct gamma_tree *tree,
                        gammafs_error *error);
bool minimizer_map_verify(const struct minimizer_map *map, const struct map_source *source,
                          gammafs_error *error);

/* These two do for format 1 what gram_map_rarity() and gram_map_narrow() do. */
uint64_t minimizer_map_rarity(const struct minimizer_map *map, gammafs_bytes fragment);
bool minimizer_map_narrow(const struct minimizer_map *map, gammafs_bytes fragment,
                          struct frame_set *frames, gammafs_error *error);

#endif
