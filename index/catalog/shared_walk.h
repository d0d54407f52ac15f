/* Steps through the entries below an anchor in path order, passing over the pieces not wanted. */
#ifndef GAMMAFS_CATALOG_SHARED_WALK_H
#define GAMMAFS_CATALOG_SHARED_WALK_H

#include "catalog/shared.h"
#include "catalog/snapshots.h"

/* Set up to the first four members, and leave the rest zero. It can be started again and again. */
struct shared_walk {
    const struct catalog *catalog;
    uint8_t *wanted;  /* a byte for each piece; NULL wants all */
    bool enters_once; /* a piece that is entered is no longer wanted */
    bool prunes;      /* nor is one that was walked whole without a shared_walk_keep() */
    struct entry_range range;
    struct walk_level *levels;
    size_t depth; /* 0 when the walk has ended */
    size_t capacity;
};

/* Only entries in `range` are given. */
bool shared_walk_start(struct shared_walk *walk, struct anchor anchor, struct entry_range range,
                       gammafs_error *error);
/* FLOW_STOP after the last entry. A run is no entry, and is never given. */
enum flow shared_walk_next(struct shared_walk *walk, gammafs_entry *entry, struct slot *slot,
                           gammafs_error *error);
/* Keeps the pieces above the file that was given last from being pruned. */
void shared_walk_keep(struct shared_walk *walk);
void shared_walk_free(struct shared_walk *walk);

#endif
