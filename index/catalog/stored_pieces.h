/*
 * The shared trees as the image stores them (format/catalog.h), for collection/ alone. The writing
 * side holds its trees in the same form, so it copies and compares them a piece at a time. The
 * piece that lists a directory is the `subtree` of the directory's cursor, minus 1.
 */
#ifndef GAMMAFS_CATALOG_STORED_PIECES_H
#define GAMMAFS_CATALOG_STORED_PIECES_H

#include "catalog/catalog.h"

struct stored_slot {
    enum slot_kind kind;
    uint64_t name; /* for catalog_name_at() */
    uint64_t target;
    uint64_t offset;           /* in entries, from the piece's first entry to the slot's */
    gammafs_bytes link_target; /* of a symlink */
};

/* FLOW_STOP if the piece has no more than `index` slots. */
enum flow catalog_stored_slot(const struct catalog *catalog, uint64_t piece_number, uint64_t index,
                              struct stored_slot *stored, gammafs_error *error);
/* Checks the names, targets and counts of all pieces, and that each piece is used. */
bool catalog_verify_pieces(const struct catalog *catalog, gammafs_error *error);

#endif
