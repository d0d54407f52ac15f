/* The backend of shared trees: anchors, pieces and slots, as format/catalog.h explains them. */
#ifndef GAMMAFS_CATALOG_BACKEND_SHARED_H
#define GAMMAFS_CATALOG_BACKEND_SHARED_H

#include "catalog/backend.h"

/* ---- Anchors. Without any, each entry has a row, and the two have the same number. ---- */

struct anchor {
    gammafs_entry entry;
    gammafs_entry end;
    uint64_t row;
    uint64_t piece;
};

static inline uint64_t anchors_count(const struct catalog *catalog)
{
    return catalog->shared.anchor_rows.count;
}

/* Checks the table of anchors, once. The four functions below need that, and then cannot fail. */
bool anchors_load(const struct catalog *catalog, gammafs_error *error);
struct anchor anchor_at(const struct catalog *catalog, uint64_t number);
/* Counts the anchors that come before `entry`. */
uint64_t anchors_before(const struct catalog *catalog, gammafs_entry entry);
/* Counts the rows before `entry`. If `entry` has a row, this is its number. */
uint64_t rows_before(const struct catalog *catalog, gammafs_entry entry);
/* The entry that has this row. One past the last row gives one past the last entry. */
gammafs_entry row_entry(const struct catalog *catalog, uint64_t row);

/* ---- Pieces. The identity of the subtree that a piece lists is the piece's number plus 1. ---- */

struct piece {
    uint64_t first_slot;
    uint64_t slot_count;
};

struct slot {
    enum slot_kind kind;
    uint64_t target;
    uint64_t offset; /* in entries, from the piece's first entry to the slot's */
};

static inline uint64_t pieces_count(const struct catalog *catalog)
{
    return catalog->shared.piece_children.count;
}

/* Loads the slots of a piece, and on first use checks all that needs no other piece. */
bool piece_open(const struct catalog *catalog, uint64_t number, struct piece *piece,
                gammafs_error *error);
/* The same, and checks that the slots fit a range of so many `entries`. */
bool piece_open_in_range(const struct catalog *catalog, uint64_t number, uint64_t entries,
                         struct piece *piece, gammafs_error *error);

static inline struct slot piece_slot(const struct catalog *catalog, const struct piece *piece,
                                     uint64_t index)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t slot = piece->first_slot + index;
    return (struct slot){(enum slot_kind)column_peek(&shared->slot_kinds, slot),
                         column_peek(&shared->slot_targets, slot),
                         column_peek(&shared->slot_offsets, slot)};
}

/* The number of a slot's name. A run has the name of its first child. */
static inline uint64_t piece_name(const struct catalog *catalog, const struct piece *piece,
                                  uint64_t index, gammafs_error *error)
{
    return column_get(&catalog->shared.slot_names, piece->first_slot + index, error);
}

/* The children that a piece gives its directory, and how many of those are directories. */
uint64_t piece_children(const struct catalog *catalog, uint64_t number, gammafs_error *error);
uint64_t piece_directories(const struct catalog *catalog, uint64_t number, gammafs_error *error);

struct file_totals {
    uint64_t files;
    uint64_t bytes;
};

/* For each piece, its regular files at any depth. The caller calls free(). NULL on failure. */
struct file_totals *pieces_total_files(const struct catalog *catalog, gammafs_error *error);

/* ---- A cursor at an anchor or below one, as rows_descend() and its neighbours ---- */

/* Gives the cursor the identity of its subtree, which may be SUBTREE_NONE, and its children. */
bool shared_set_subtree(struct cursor *cursor, uint64_t subtree, gammafs_error *error);
/* Moves to the child whose subtree holds `entry`, which lies strictly below the cursor. */
bool shared_descend(struct cursor *cursor, gammafs_entry entry, gammafs_error *error);
gammafs_entry shared_child(const struct cursor *directory, uint64_t index, gammafs_error *error);
bool shared_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                       gammafs_error *error);

/* ---- Referrers: the way up from a content to the pieces and anchors above it ---- */

#define SUBJECT_NONE UINT64_MAX

/* A subject is what a slot or an anchor refers to: the pieces, and numbered after them contents. */
uint64_t slot_subject(const struct catalog *catalog, struct slot slot);
/* Loads the range [*first, *end) of the referrers: pieces, and numbered after them anchors. */
bool referrers_of(const struct catalog *catalog, uint64_t subject, uint64_t *first, uint64_t *end,
                  gammafs_error *error);
/*
 * Sets a byte of `marks` for every piece that holds the content at any depth. It does not climb
 * past a piece that is marked already. `pending` is room to work in.
 */
bool referrers_mark_pieces(const struct catalog *catalog, uint64_t content, uint8_t *marks,
                           struct numbers *pending, gammafs_error *error);
/* One file that has the content, which some shared tree must hold. The caller checks `error`. */
gammafs_entry referrers_find_file(const struct catalog *catalog, uint64_t content,
                                  gammafs_error *error);

#endif
