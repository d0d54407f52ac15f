/*
 * Trees whose equal parts are held once. The children of a directory are cut into pieces, which are
 * lists of slots, as in an image (format/catalog.h). A piece has a higher number than the pieces
 * that it refers to. The structure starts zeroed, and is for one thread.
 */
#ifndef GAMMAFS_COLLECTION_SHARED_TREES_H
#define GAMMAFS_COLLECTION_SHARED_TREES_H

#include "format/catalog.h"
#include "support/interner.h"

enum {
    TREE_NAME_BITS = 29 /* so that a slot takes 8 bytes */
};

/* A child, or a run of children. Names, contents and link targets have the collection's numbers. */
struct tree_slot {
    uint32_t name : TREE_NAME_BITS;
    uint32_t kind : 32 - TREE_NAME_BITS;
    uint32_t target;
};

struct tree_slots {
    struct tree_slot *items;
    size_t count;
};

/* The totals of the subtree that a piece lists. */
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

/* The slots are valid until the next piece is added. After changing one, add no more pieces. */
struct tree_slots shared_trees_slots(const struct shared_trees *trees, uint64_t piece);
bool shared_trees_add_piece(struct shared_trees *trees, struct tree_slots slots, uint32_t *piece,
                            gammafs_error *error);
/* Cuts the children of a directory, which are in path order, into pieces, and gives the top one. */
bool shared_trees_add_listing(struct shared_trees *trees, const struct interner *names,
                              struct tree_slots children, uint32_t *piece, gammafs_error *error);
/*
 * On entry, `uses` counts for each piece the trees that have it as their top. On return, it counts
 * all occurrences of the piece in those trees.
 */
void shared_trees_spread_uses(const struct shared_trees *trees, uint64_t *uses);
/* The memory that the trees take. */
uint64_t shared_trees_bytes(const struct shared_trees *trees);
void shared_trees_free(struct shared_trees *trees);

#define fail_too_many_entries(error)                                                       \
    fail(error, GAMMAFS_ERROR_LIMIT, "an image cannot hold more than %" PRIu64 " entries", \
         CATALOG_MAX_ENTRIES)

#endif
