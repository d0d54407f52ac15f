/*
 * The shared trees as the image stores them (format/catalog.h). Outside catalog/, only the writing
 * side uses this header: it holds its trees in the same form, so it copies, compares and edits them
 * a piece at a time. The piece that lists a directory is the `subtree` of its cursor, minus 1.
 */
#ifndef GAMMAFS_CATALOG_STORED_PIECES_H
#define GAMMAFS_CATALOG_STORED_PIECES_H

#include "catalog/cursor.h"

/* ---- Pieces and slots (backend_shared.c) ---- */

struct piece {
    uint64_t first_slot;
    uint64_t slot_count;
};

struct slot {
    enum slot_kind kind;
    uint32_t kind_value; /* as it is stored: the kind, and above it what is unusual of the modes */
    uint64_t target;
    uint64_t offset; /* in entries, from the piece's first entry to the slot's */
};

/* Loads the slots of a piece, and on first use checks all that needs no other piece. */
bool piece_open(const struct catalog *catalog, uint64_t number, struct piece *piece,
                gammafs_error *error);
/* A slot of an open piece, and the number of its name. The caller checks `error`. */
struct slot piece_named_slot(const struct catalog *catalog, const struct piece *piece,
                             uint64_t index, uint64_t *name, gammafs_error *error);
/* The children that a piece gives its directory, and how many of those are directories. */
uint64_t piece_children(const struct catalog *catalog, uint64_t number, gammafs_error *error);
uint64_t piece_directories(const struct catalog *catalog, uint64_t number, gammafs_error *error);

/* ---- Going through a piece at one of its places in the tree (backend_walks.c) ---- */

struct piece_level {
    uint64_t number;
    struct piece piece;
    struct entry_range entries;
    struct row_place rows; /* of its first slot */
    uint64_t next_slot;
};

#define NAME_NONE UINT64_MAX

struct placed_slot {
    struct slot slot;
    uint64_t name;              /* a run has the name of its first child */
    struct entry_range entries; /* the slot's own, which a run lacks, and all below it */
    struct row_place row;
};

/* The slot of a directory that has a subtree, with NAME_NONE. */
struct placed_slot cursor_slot(const struct cursor *directory);
/* Opens the piece of a directory or a run. */
bool piece_level_enter(const struct catalog *catalog, const struct placed_slot *above,
                       struct piece_level *level, gammafs_error *error);
/* FLOW_STOP after the last slot. */
enum flow piece_level_next(const struct catalog *catalog, struct piece_level *level,
                           struct placed_slot *placed, gammafs_error *error);

/*
 * Goes depth first through the slots of the pieces that its caller enters. An image decides how
 * deep pieces nest, so the walk is not recursive. Set `catalog`, and free `levels` in the end.
 */
struct slot_walk {
    const struct catalog *catalog;
    struct piece_level *levels;
    size_t depth;
    size_t capacity;
};

bool slot_walk_enter(struct slot_walk *walk, const struct placed_slot *above, gammafs_error *error);
/* FLOW_STOP once all pieces that were entered have ended. */
enum flow slot_walk_next(struct slot_walk *walk, struct placed_slot *placed, gammafs_error *error);

/* ---- Rows of format 3 (attributes.c) ---- */

struct stored_row {
    uint64_t values[ENTRY_COLUMNS];
    uint64_t first_xattr; /* name and value of xattr i are catalog_xattr_string(2i) and (2i + 1) */
    uint32_t xattr_count;
    uint64_t below; /* 1 plus the first row of the piece below, or 0 if that piece inherits */
};

/* The place of the first slot of the piece below a slot. Damage gives ROW_LOST, and no error. */
struct row_place place_below(const struct catalog *catalog, struct row_place place,
                             gammafs_error *error);
/* The values are checked to lie in their ranges. */
bool catalog_read_row(const struct catalog *catalog, uint64_t row, struct stored_row *stored,
                      gammafs_error *error);
/* Gives the string, and its number among the values. */
bool catalog_xattr_string(const struct catalog *catalog, uint64_t index, uint64_t *number,
                          gammafs_bytes *string, gammafs_error *error);
/* A value that must be a legal target of a symlink. */
bool catalog_link_target(const struct catalog *catalog, uint64_t number, gammafs_bytes *target,
                         gammafs_error *error);

/* ---- What an edit of a catalog of format 3 starts from ---- */

struct catalog_ends {
    uint64_t names;
    uint64_t name_bytes;
    uint64_t values;
    uint64_t value_bytes;
    uint64_t pieces;
    uint64_t slots;
    uint64_t rows;
    uint64_t xattrs;
    uint64_t contents;
};

/* How many of each thing there are. */
struct catalog_ends catalog_ends(const struct catalog *catalog);
/* Checks that each column of starts or ends reaches the end of its table, as an edit assumes. */
bool catalog_check_ends(const struct catalog *catalog, gammafs_error *error);
uint64_t catalog_summary(const struct catalog *catalog, enum summary_field field);
const struct container *catalog_container(const struct catalog *catalog);

/*
 * The newest snapshot's pieces and rows lie scattered among those of all earlier ones, so a pass
 * over it would load the tables whole. A pass that has the image to itself avoids that with a
 * window, which it trims whenever it has no piece open (backend_shared.c).
 */
struct catalog_window {
    const struct catalog *catalog;
    struct container_mark start;
    uint64_t most_bytes;
};

struct catalog_window catalog_window_open(const struct catalog *catalog, uint64_t most_bytes);
void catalog_window_trim(const struct catalog_window *window);

/* The numbers that a layer has brought, from `first` up to `end`. */
struct number_range {
    uint64_t first;
    uint64_t end;
};

struct layer_ranges {
    struct number_range names;
    struct number_range subjects[SUBJECT_NAME]; /* pieces and contents */
};

uint32_t catalog_layer_count(const struct catalog *catalog);
struct layer_ranges catalog_layer_ranges(const struct catalog *catalog, uint32_t layer);

/*
 * Looks for a name among those of one layer, and gives its number or NAME_NONE. The search starts
 * at the rank `*rank` and leaves it at the name's place, so that ascending names are found quickly.
 * The caller checks `error`.
 */
uint64_t layer_find_name(const struct catalog *catalog, uint32_t layer, gammafs_bytes name,
                         uint64_t *rank, gammafs_error *error);
/* The name of this rank in path order, among those of one layer. The caller checks `error`. */
uint64_t layer_name_by_rank(const struct catalog *catalog, uint32_t layer, uint64_t rank,
                            gammafs_error *error);

/* Appends the pieces that are listed under a subject, ascending (referrers.c). */
bool referrers_list(const struct catalog *catalog, uint64_t subject, struct numbers *referrers,
                    gammafs_error *error);

/*
 * `pieces` has a byte for each piece, and `contents` one for each content. Sets the bits of each
 * piece in all pieces and contents below it. `window` may be NULL (held.c).
 */
bool pieces_spread_marks(const struct catalog *catalog, const struct catalog_window *window,
                         uint8_t *pieces, uint8_t *contents, gammafs_error *error);

struct file_totals {
    uint64_t files;
    uint64_t bytes;
};

/* Counts the regular files at and below the entries. No entry may lie below another (held.c). */
bool catalog_count_files(const struct catalog *catalog, const gammafs_entry *entries, size_t count,
                         struct file_totals *totals, gammafs_error *error);

/* Checks the names, targets and counts of all pieces (verify_pieces.c). */
bool catalog_verify_pieces(const struct catalog *catalog, gammafs_error *error);

#endif
