/*
 * Trees whose equal parts are held once. The children of a directory are cut into pieces, which are
 * lists of slots, and their attributes form lists of rows, as in an image (format/catalog.h). A
 * piece or a list has a higher number than those that it refers to. The structure starts zeroed,
 * and is for one thread.
 */
#ifndef GAMMAFS_COLLECTION_SHARED_TREES_H
#define GAMMAFS_COLLECTION_SHARED_TREES_H

#include "format/catalog.h"
#include "support/interner.h"

enum {
    TREE_NAME_BITS = 29 /* so that a name and a kind take 4 bytes */
};

/* A child, or a run of children. Names, contents and link targets have the collection's numbers. */
struct tree_slot {
    uint32_t name : TREE_NAME_BITS;
    uint32_t kind : 32 - TREE_NAME_BITS;
    uint32_t target;
    uint32_t unusual_mode; /* the bits in which the mode differs from the usual one of the kind */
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
    uint32_t stored;      /* 0, or for a stand-in 1 plus the number of an image's piece */
    bool has_unusual_modes;
    bool has_private_modes;
};

/* The attributes of a slot. Equal rows have equal bytes. */
struct tree_row {
    int64_t seconds;
    uint64_t device;
    uint64_t link_distance;
    uint64_t snapshot; /* as ENTRY_SNAPSHOT */
    uint32_t nanoseconds;
    uint32_t user;
    uint32_t group;
    uint32_t links;
    uint32_t xattrs; /* 0, or 1 plus the number of a set */
    /* 0 if all below inherits; else 1 plus a list's number, or 1 plus an image's first row. */
    uint32_t below;
    uint32_t below_is_stored;
    uint32_t varies_below; /* as the lowest bit of ENTRY_BELOW */
};

/* What lies in and below a list of rows. */
struct row_extent {
    uint32_t flags; /* those of the summary that extended attributes set */
    bool varies;    /* as `varies_below`, from the owner of the first row */
    bool has_links;
};

/* The children of a directory in path order, or runs of them. Without rows, all inherit. */
struct tree_children {
    struct tree_slot *slots;
    struct tree_row *rows;
    size_t count;
};

struct shared_trees {
    struct interner pieces;
    struct tree_extent *extents;
    size_t extent_capacity;
    struct interner row_lists;
    struct row_extent *row_extents;
    size_t row_extent_capacity;
    struct interner xattr_sets; /* each has two uint32_t for an attribute: a name and a value */
    struct interner values;     /* targets of symlinks, and extended attributes */
};

static inline struct tree_slot tree_slot(uint64_t name, enum slot_kind kind, uint64_t target)
{
    return (struct tree_slot){name % (1U << TREE_NAME_BITS), kind % (1U << (32 - TREE_NAME_BITS)),
                              (uint32_t)target, 0};
}

static inline uint64_t shared_trees_count(const struct shared_trees *trees)
{
    return interner_count(&trees->pieces);
}

/* ---- Pieces ---- */

/* The slots are valid until the next piece is added. After changing one, add no more pieces. */
struct tree_slots shared_trees_slots(const struct shared_trees *trees, uint64_t piece);
bool shared_trees_add_piece(struct shared_trees *trees, struct tree_slots slots, uint32_t *piece,
                            gammafs_error *error);
/* Adds a piece without slots that stands for the image's piece `extent.stored` - 1. */
bool shared_trees_add_stand_in(struct shared_trees *trees, struct tree_extent extent,
                               uint32_t *piece, gammafs_error *error);
/* The slot's value in SECTION_CATALOG_SLOT_KINDS, and the number of entries that it stands for. */
uint32_t shared_trees_kind_value(const struct shared_trees *trees, struct tree_slot slot);
uint64_t shared_trees_entries(const struct shared_trees *trees, struct tree_slot slot);

/* ---- Rows ---- */

/* The rows are valid until the next list is added. */
const struct tree_row *shared_trees_rows(const struct shared_trees *trees, uint64_t list,
                                         size_t *count);
/* Gives `below` of a row above these rows, of which there is at least one. */
bool shared_trees_add_rows(struct shared_trees *trees, const struct tree_row *rows, size_t count,
                           uint32_t *below, gammafs_error *error);
/* Sets `below` of a row, and what follows from that. */
void shared_trees_put_below(const struct shared_trees *trees, struct tree_row *row, uint32_t below);
/* The row of an entry that inherits from `row`. */
struct tree_row tree_row_inherited(const struct tree_row *row);
/* The values of a row's extended attributes, each name before its value, and their count. */
const uint32_t *shared_trees_xattrs(const struct shared_trees *trees, const struct tree_row *row,
                                    size_t *count);

/* ---- Directories ---- */

/* Replaces the children with runs of them. `level` counts the cuts that have made the children. */
bool shared_trees_cut(struct shared_trees *trees, const struct interner *names, uint64_t level,
                      struct tree_children *children, gammafs_error *error);
/*
 * Cuts the children further until few are left, and so overwrites them. Gives the top piece, and
 * with rows sets `below` of the directory's row.
 */
bool shared_trees_add_directory(struct shared_trees *trees, const struct interner *names,
                                uint64_t level, struct tree_children children, uint32_t *piece,
                                struct tree_row *directory, gammafs_error *error);
/* Cuts the children of a directory, which are in path order, into pieces, and gives the top one. */
bool shared_trees_add_listing(struct shared_trees *trees, const struct interner *names,
                              struct tree_slots children, uint32_t *piece, gammafs_error *error);

/* ---- The whole ---- */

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
