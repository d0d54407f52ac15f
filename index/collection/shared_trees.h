/*
 * Trees whose equal parts are held once, as the pieces that format/catalog.h describes. A piece has
 * a higher number than those that it refers to. Starts zeroed, and is for one thread.
 */
#ifndef GAMMAFS_COLLECTION_SHARED_TREES_H
#define GAMMAFS_COLLECTION_SHARED_TREES_H

#include "format/catalog.h"
#include "support/interner.h"

enum {
    TREE_NAME_BITS = 29 /* so that a slot takes 8 bytes */
};

/* As a slot of an image, but with the collection's numbers for names, contents and link targets. */
struct tree_slot {
    uint32_t name : TREE_NAME_BITS;
    uint32_t kind : 32 - TREE_NAME_BITS;
    uint32_t target;
};

struct tree_slots {
    struct tree_slot *items;
    size_t count;
};

/* What a piece stands for. */
struct tree_extent {
    uint64_t entries;
    uint32_t children;
    uint32_t directories; /* among the children */
    uint32_t depth;       /* in directories */
    uint32_t height;      /* in pieces */
};

struct shared_trees {
    struct interner pieces;
    struct tree_extent *extents;
    size_t extent_capacity;
    struct interner link_targets;
};

static inline struct tree_slot tree_slot(uint64_t name, enum slot_kind kind, uint64_t target)
{
    return (struct tree_slot){name % (1U << TREE_NAME_BITS), kind % (1U << (32 - TREE_NAME_BITS)),
                              (uint32_t)target};
}

static inline uint64_t shared_trees_count(const struct shared_trees *trees)
{
    return interner_count(&trees->pieces);
}

/* Valid until the next piece is added. Whoever changes a slot must add no piece afterwards. */
struct tree_slots shared_trees_slots(const struct shared_trees *trees, uint64_t piece);
bool shared_trees_add_piece(struct shared_trees *trees, struct tree_slots slots, uint32_t *piece,
                            gammafs_error *error);
/* Cuts the children of a directory, which are in path order, into pieces, and gives the top one. */
bool shared_trees_add_listing(struct shared_trees *trees, const struct interner *names,
                              struct tree_slots children, uint32_t *piece, gammafs_error *error);
/* From how often each piece stands at the top of a tree, finds how often it stands anywhere. */
void shared_trees_spread_uses(const struct shared_trees *trees, uint64_t *uses);
uint64_t shared_trees_bytes(const struct shared_trees *trees);
void shared_trees_free(struct shared_trees *trees);

#define fail_too_many_entries(error)                                                       \
    fail(error, GAMMAFS_ERROR_LIMIT, "an image cannot hold more than %" PRIu64 " entries", \
         CATALOG_MAX_ENTRIES)

#endif
