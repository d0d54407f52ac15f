/* Turns the hunks that a file was seen to have into its state: before, after or partly. */
#ifndef GAMMAFS_HISTORY_VERDICTS_H
#define GAMMAFS_HISTORY_VERDICTS_H

#include "history/patch.h"
#include "history/runs.h"

/* What one content has of one hunk. It has no padding, since equal lists must have equal bytes. */
struct sighting {
    uint32_t hunk;
    uint32_t matched_bytes;
    uint16_t fuzz;
    uint8_t sides;      /* bit 1 << side for each side that the content has */
    bool is_overworked; /* the content nearly has a side in too many places to compare them all */
};

/* The sightings of a content, by ascending hunk. Their bytes may lie at any alignment. */
static inline struct sighting sighting_at(gammafs_bytes sightings, size_t index)
{
    struct sighting sighting;
    memcpy(&sighting, sightings.bytes + index * sizeof sighting, sizeof sighting);
    return sighting;
}

static inline size_t sighting_count(gammafs_bytes sightings)
{
    return sightings.length / sizeof(struct sighting);
}

/* Which side a content has, given the best match of each, of which at least one was found. */
struct sighting sighting_choose(uint32_t hunk, const struct side_match matches[SIDE_COUNT]);

/*
 * Sets the state of `find`, which has its path. False if the file is none that the patch changes.
 * `common_sides` has a set of sides for each hunk, which count only under the patch's names.
 */
bool verdict_find(const struct gammafs_patch *patch, const uint8_t *common_sides,
                  gammafs_bytes sightings, struct find *find);

#endif
