/* The two loops of which every pass over many entries consists: over rows, and over pieces. */
#ifndef GAMMAFS_CATALOG_BACKEND_WALKS_H
#define GAMMAFS_CATALOG_BACKEND_WALKS_H

#include "catalog/backend_shared.h"
#include "catalog/files.h"

struct file_set {
    const struct catalog *catalog;
    struct entry_range range;
    uint64_t content_count;
    /* The files with rows, ascending: the entry, and in the lowest `key_bits` bits the key. */
    struct numbers listed;
    uint32_t key_bits;
    /* The files in shared trees are too many to list. Both arrays are NULL if there are none. */
    uint32_t *shared_keys;  /* for each content, 1 plus its key; 0 if the set lacks it */
    uint8_t *pieces;        /* for each piece, whether it may hold a file of the set at any depth */
    struct numbers pending; /* room for referrers_mark_pieces() */
    bool *is_in_range;      /* for each content, once a small range has been walked; or NULL */
};

/* ---- Rows ---- */

#define ENTRY_NONE UINT64_MAX

/* Steps through the rows of a set of files and through the anchors, merged in path order. */
struct row_walk {
    const struct catalog *catalog;
    const struct file_set *files; /* NULL stands for every row */
    uint64_t next_file;           /* an index into `listed`, or without a set a row */
    uint64_t next_anchor;
    /* What comes next of each kind. After the last, its entry is ENTRY_NONE. */
    gammafs_entry file_entry;
    struct anchor anchor;
};

/* Goes to the first row from `entry` on, and the first anchor whose subtree ends after `entry`. */
void row_walk_seek(struct row_walk *walk, gammafs_entry entry);
/* Each takes what comes next of its kind. The key is CONTENT_NONE for a row without a content. */
struct listed_file row_walk_take_file(struct row_walk *walk, gammafs_error *error);
struct anchor row_walk_take_anchor(struct row_walk *walk);

/* The entry that comes next. An anchor's own row comes before the anchor. */
static inline gammafs_entry row_walk_entry(const struct row_walk *walk)
{
    return minimum(walk->file_entry, walk->anchor.entry);
}

static inline bool row_walk_is_at_anchor(const struct row_walk *walk)
{
    return walk->anchor.entry < walk->file_entry;
}

/* ---- Pieces. An image decides how deep they nest, so no loop over them is recursive. ---- */

/* As piece_level_enter(), for a walk that reads no attributes. */
bool piece_level_open(const struct catalog *catalog, uint64_t number, struct entry_range entries,
                      struct piece_level *level, gammafs_error *error);

/* The entries of the piece that `slot` refers to. It is the slot before `next_slot`. */
static inline struct entry_range
piece_level_below(const struct catalog *catalog, const struct piece_level *level, struct slot slot)
{
    struct entry_range below = {level->entries.first + slot.offset + (slot.kind == SLOT_DIRECTORY),
                                level->entries.end};
    if (level->next_slot < level->piece.slot_count)
        below.end = level->entries.first + column_peek(&catalog->shared.slot_offsets,
                                                       level->piece.first_slot + level->next_slot);
    return below;
}

/*
 * Steps through the entries below an anchor in path order. Set the first three members, and leave
 * the rest zero. One walk can be started at one anchor after another.
 */
struct piece_walk {
    const struct catalog *catalog;
    uint8_t *wanted; /* for each piece, whether to enter it; NULL enters all */
    bool prunes;     /* clears `wanted` of a piece that it has left without a piece_walk_keep() */
    struct entry_range range;
    struct walk_level *levels;
    size_t depth; /* 0 when the walk has ended */
    size_t capacity;
};

/* The walk gives only the entries in `range`. */
bool piece_walk_start(struct piece_walk *walk, struct anchor anchor, struct entry_range range,
                      gammafs_error *error);
/* FLOW_STOP after the last entry. A run is no entry, and is never given. */
enum flow piece_walk_next(struct piece_walk *walk, gammafs_entry *entry, struct slot *slot,
                          gammafs_error *error);
/* Keeps the pieces above the file that was given last from being pruned. */
void piece_walk_keep(struct piece_walk *walk);
void piece_walk_free(struct piece_walk *walk);
/* A `wanted` that enters every piece. The caller calls free(). NULL on failure. */
uint8_t *piece_walk_want_all(const struct catalog *catalog, gammafs_error *error);

#endif
