/*
 * Which literal frames may hold a pattern of 3 bytes or more, in either case. The paper has no such
 * structure: its literal leaves are single symbols. A row has a bit for each frame, and each gram
 * of a frame sets that bit in one row (grams.h), so a pattern's frames are those with a one in all
 * its rows. Frames come in stripes, each with its own rows, so building takes one stripe's memory.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_GRAM_MAP_H
#define GAMMAFS_TEXT_INDEX_MAP_GRAM_MAP_H

#include "container/container.h"
#include "text_index/frames/frame_set.h"
#include "text_index/map/grams.h"

struct gram_map {
    uint64_t shape[GRAMS_FIELDS];
    struct gram_scheme scheme;
    uint64_t frames;
    struct column vocabulary;
    struct column descriptions;
    struct column densities;
    struct column models;
    struct column starts;
    struct column rows;

    /* Decoded rows, kept in the order of their first use until the cache is full. */
    _Atomic uint32_t *cached; /* for each row of each stripe, its first word plus 1, or 0 */
    uint64_t *cache;
    uint64_t cache_words;
    atomic_bool has_narrowed;
    _Atomic uint64_t cache_used;
    uint64_t region_bytes;
};

bool gram_map_open(struct gram_map *map, struct section_group sections,
                   const struct kernels *kernels, uint64_t frames, gammafs_error *error);
void gram_map_close(struct gram_map *map);

/* How rare a fragment of up to FRAGMENT_BYTES is: the higher, the fewer frames its rows leave. */
uint64_t gram_map_rarity(const struct gram_map *map, gammafs_bytes fragment, gammafs_error *error);
/* Removes frames in which no occurrence of the fragment starts, as far as that saves time. */
bool gram_map_narrow(struct gram_map *map, gammafs_bytes fragment, struct frame_set *frames,
                     gammafs_error *error);
/* Adds the frames that have a description with this flag. */
bool gram_map_add_flagged(const struct gram_map *map, uint8_t flag, struct frame_set *frames,
                          gammafs_error *error);

#endif
