/* The backend of shared trees: anchors, pieces and slots, as format/catalog.h explains them. */
#ifndef GAMMAFS_CATALOG_BACKEND_SHARED_H
#define GAMMAFS_CATALOG_BACKEND_SHARED_H

#include "catalog/backend.h"

/*
 * ---- Anchors ----
 * In an image with listings and no anchor, each entry has a row, and the two have the same number.
 * Format 3 has no table of anchors, and for a walk its root is the only one.
 */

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

static inline struct anchor anchor_of_top(const struct catalog *catalog, enum top top)
{
    const struct placed_slot *placed = &catalog->tops[top];
    return (struct anchor){placed->entries.first, placed->entries.end, placed->row.row,
                           placed->slot.target};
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

static inline uint64_t pieces_count(const struct catalog *catalog)
{
    return catalog->shared.piece_children.count;
}

/* As piece_open(), and checks that the slots fit a range of so many `entries`. */
bool piece_open_in_range(const struct catalog *catalog, uint64_t number, uint64_t entries,
                         struct piece *piece, gammafs_error *error);

static inline struct slot piece_slot(const struct catalog *catalog, const struct piece *piece,
                                     uint64_t index)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t slot = piece->first_slot + index;
    const uint32_t value = (uint32_t)column_peek(&shared->slot_kinds, slot);
    return (struct slot){(enum slot_kind)(value & SLOT_KIND_MASK), value,
                         column_peek(&shared->slot_targets, slot),
                         column_peek(&shared->slot_offsets, slot)};
}

/* The number of a slot's name. A run has the name of its first child. */
static inline uint64_t piece_name(const struct catalog *catalog, const struct piece *piece,
                                  uint64_t index, gammafs_error *error)
{
    return column_get(&catalog->shared.slot_names, piece->first_slot + index, error);
}

/* The mode of a slot that is no run. It is 0, with an error, if it is illegal. */
uint32_t slot_mode(const struct catalog *catalog, uint32_t kind_value, gammafs_error *error);

/* For each piece, its regular files at any depth. The caller calls free(). NULL on failure. */
struct file_totals *pieces_total_files(const struct catalog *catalog, gammafs_error *error);

/* ---- A cursor in a shared tree or at its anchor, as rows_descend() and its neighbours ---- */

/* Moves to a slot that lies in the cursor's directory and is no run. */
bool shared_move_to(struct cursor *cursor, const struct placed_slot *placed, uint64_t slot_number,
                    gammafs_error *error);
/* Gives the cursor the identity of its subtree, which may be SUBTREE_NONE, and its children. */
bool shared_set_subtree(struct cursor *cursor, uint64_t subtree, gammafs_error *error);
/* Moves to the child whose subtree holds `entry`, which lies strictly below the cursor. */
bool shared_descend(struct cursor *cursor, gammafs_entry entry, gammafs_error *error);
gammafs_entry shared_child(const struct cursor *directory, uint64_t index, gammafs_error *error);
bool shared_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                       gammafs_error *error);

/* ---- Referrers: the way up from a content to the pieces above it (referrers.c) ---- */

/* Each stands for a slot, an anchor or an empty piece. Forged lists that overlap may have more. */
static inline uint64_t most_referrers(const struct catalog *catalog)
{
    return catalog->shared.slot_kinds.count + pieces_count(catalog) + anchors_count(catalog);
}

/*
 * Loads the range [*first, *end) of one layer's referrers that are listed under the subject. They
 * are pieces, and in format 2 also anchors, which are numbered after the pieces.
 */
bool referrers_of(const struct catalog *catalog, const struct catalog_layer *layer,
                  uint64_t subject, uint64_t *first, uint64_t *end, gammafs_error *error);
/*
 * Sets a byte of `marks` for every piece that holds the content at any depth. It does not climb
 * past a piece that is marked already. `pending` is room to work in. False, without an error, if
 * no piece holds the content.
 */
bool referrers_mark_pieces(const struct catalog *catalog, uint64_t content, uint8_t *marks,
                           struct numbers *pending, gammafs_error *error);
/*
 * Finds up to `most` files in shared trees that have the content, each in another piece, and gives
 * their count. The caller checks `error`.
 */
size_t referrers_find_files(const struct catalog *catalog, uint64_t content, bool takes_annex,
                            gammafs_entry *files, size_t most, gammafs_error *error);

/* Whether a piece below the root has a slot of this name (held.c). The caller checks `error`. */
bool pieces_have_name(const struct catalog *catalog, uint64_t name, gammafs_error *error);

#endif
