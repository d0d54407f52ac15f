/*
 * The inode numbers that a following mount gives the kernel.
 *
 * Handlers number inodes by the entries of their own image, as inode.h describes. An `add` moves
 * those entries, so a following mount translates each such local number into a published one:
 *
 * - A packed entry is published as the number of its snapshot and its place inside that snapshot.
 *   Both stay the same in every state of the image that has the snapshot.
 * - Each state has its own range of scopes, so that a search belongs to one state for good.
 * - The root and the inodes of patterns keep their numbers.
 *
 * A mount that does not follow has no map, and publishes local numbers as they are.
 */
#ifndef GAMMAFS_FS_INODE_MAP_H
#define GAMMAFS_FS_INODE_MAP_H

#include "inode.h"

/* A child of the root. */
struct mapped_snapshot {
    gammafs_entry entry;
    uint64_t entries; /* itself and all below it */
    uint64_t serial;
    uint64_t identity; /* tells apart the snapshots of unrelated images that have one serial */
    uint64_t lookups;  /* of its inodes, that the kernel still holds. follow/states.c counts them */
};

struct inode_map {
    uint64_t serial_offset; /* a snapshot's number is its serial plus this */
    uint64_t first_scope;
    uint64_t entries;
    size_t count;
    struct mapped_snapshot **by_serial;
    struct mapped_snapshot snapshots[]; /* in the order of their entries */
};

#define INODE_MAP_MAX_NUMBER ((UINT64_C(1) << INODE_SNAPSHOT_BITS) - 1)

/* Both offsets start as 0. Gives NULL on failure. */
struct inode_map *inode_map_new(const gammafs_image *image, gammafs_error *error);
void inode_map_free(struct inode_map *map);

/* The highest number of a snapshot, or the offset if there is no snapshot. */
uint64_t inode_map_last_number(const struct inode_map *map);
/* The place in `by_serial` of the first snapshot that has this number or a higher one. */
size_t inode_map_rank(const struct inode_map *map, uint64_t number);
/* NULL if no snapshot has this number. */
struct mapped_snapshot *inode_map_find(const struct inode_map *map, uint64_t number);

/* In these two functions, `map` may be NULL. */
uint64_t inode_map_publish(const struct inode_map *map, uint64_t local);
/* Gives 0 if the published inode is none of this state's. */
uint64_t inode_map_localize(const struct inode_map *map, uint64_t published);

#endif
