/*
 * Shared trees: directories whose equal subtrees are stored once, as those of git commits are.
 *
 * A piece is a short list of slots. A slot is a file, a symlink, a directory that another piece
 * lists, or a run: another piece that holds a stretch of the same directory. So two versions of a
 * long listing share all but a few pieces. A piece refers only to pieces with lower numbers.
 *
 * An anchor is a directory with a row of its own, below which a piece stands. All below it has the
 * anchor's time and owner.
 */
#ifndef GAMMAFS_CATALOG_SHARED_H
#define GAMMAFS_CATALOG_SHARED_H

#include "catalog/catalog.h"
#include "format/catalog.h"

/* ---- Anchors, and rows against entries (anchors.c) ---- */

#define ROW_NONE UINT64_MAX

struct anchor {
    gammafs_entry entry;
    gammafs_entry end;
    uint64_t row;
    uint64_t piece;
};

/* 0 in an image without shared trees, where each entry is its own row. */
uint64_t catalog_anchor_count(const struct catalog *catalog);
uint64_t catalog_row_count(const struct catalog *catalog);
/* Checks the table of anchors, once. The four functions below need that, and then cannot fail. */
bool catalog_load_anchors(const struct catalog *catalog, gammafs_error *error);
struct anchor catalog_anchor(const struct catalog *catalog, uint64_t number);
/* How many anchors have entries below `entry`. */
uint64_t catalog_anchors_before(const struct catalog *catalog, gammafs_entry entry);
/* The same for rows, which makes it the row of an entry that has one. */
uint64_t catalog_rows_before(const struct catalog *catalog, gammafs_entry entry);
/* The count of rows gives the count of entries. */
gammafs_entry catalog_row_entry(const struct catalog *catalog, uint64_t row);
/* As catalog_content(). */
uint64_t catalog_row_content(const struct catalog *catalog, uint64_t row, gammafs_error *error);

/* ---- Pieces (pieces.c) ---- */

#define PIECE_NONE UINT64_MAX

struct piece {
    uint64_t first_slot;
    uint64_t slot_count;
};

struct slot {
    enum slot_kind kind;
    uint64_t target;
    uint64_t offset; /* of its first entry from that of the piece */
};

uint64_t catalog_piece_count(const struct catalog *catalog);
/*
 * The piece that lists an anchor or a directory below one; otherwise PIECE_NONE. Two directories
 * have the same piece if all below them has the same names, modes and contents.
 */
uint64_t catalog_piece(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
/* Loads its slots, and checks all of them that needs no other piece. */
bool piece_open(const struct catalog *catalog, uint64_t number, struct piece *piece,
                gammafs_error *error);
/* The same, and checks that its slots fit a range of `entries`. */
bool piece_open_in_range(const struct catalog *catalog, uint64_t number, uint64_t entries,
                         struct piece *piece, gammafs_error *error);
struct slot piece_slot(const struct catalog *catalog, const struct piece *piece, uint64_t index);
/* The number of a slot's name. That of a run is its first child's. */
uint64_t piece_name(const struct catalog *catalog, const struct piece *piece, uint64_t index,
                    gammafs_error *error);
/* The children that a piece gives its directory, and how many of those are directories. */
uint64_t piece_children(const struct catalog *catalog, uint64_t number, gammafs_error *error);
uint64_t piece_directories(const struct catalog *catalog, uint64_t number, gammafs_error *error);

struct contents;

struct file_totals {
    uint64_t files;
    uint64_t bytes;
};

/* For each piece, the regular files at any depth in it. The caller calls free(); NULL on failure.
 */
struct file_totals *catalog_total_pieces(const struct catalog *catalog,
                                         const struct contents *contents, gammafs_error *error);

/* ---- The way up from a content (referrers.c) ---- */

/*
 * Sets a byte of `marks`, which has one for each piece, for every piece at or above one that holds
 * the content. It passes over those that are marked already. `pending` is room to work in.
 */
bool catalog_mark_pieces(const struct catalog *catalog, uint64_t content, uint8_t *marks,
                         struct numbers *pending, gammafs_error *error);
/* One file that has the content, which some shared tree must hold. */
gammafs_entry catalog_shared_file(const struct catalog *catalog, uint64_t content,
                                  gammafs_error *error);

/* ---- Checks that no single read can make (verify_pieces.c) ---- */

/* Of everything but the referrers: the order of names, the counts, and that each piece is used. */
bool catalog_verify_pieces(const struct catalog *catalog, uint64_t contents, gammafs_error *error);
bool catalog_verify_referrers(const struct catalog *catalog, uint64_t contents,
                              gammafs_error *error);

#endif
