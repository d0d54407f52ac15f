/*
 * The open catalog, and the first of its two backends: rows. backend_shared.h has the second, and
 * format/catalog.h explains both. The headers named backend* are private to catalog/.
 */
#ifndef GAMMAFS_CATALOG_BACKEND_H
#define GAMMAFS_CATALOG_BACKEND_H

#include "catalog/cursor.h"
#include "support/bits.h"

struct string_table {
    struct column starts; /* one more than there are strings */
    struct column bytes;
};

/* All empty in an image without shared trees. */
struct shared_columns {
    struct column anchor_rows;
    struct column anchor_shifts; /* the entries below all earlier anchors; one more than anchors */
    struct column anchor_pieces;
    struct column piece_starts;
    struct column piece_children;
    struct column piece_directories;
    struct column slot_names;
    struct column slot_kinds;
    struct column slot_targets;
    struct column slot_offsets;
    struct column referrer_starts;
    struct column referrers;
    atomic_bool *piece_checked;   /* one for each piece, and one more */
    atomic_bool *anchors_checked; /* points to that last one */
};

struct catalog {
    const struct container *container;
    const struct contents *contents;
    uint64_t summary[SUMMARY_FIELDS];
    struct string_table names;
    struct string_table values; /* targets of symlinks, and extended attributes */
    struct column listing_starts;
    atomic_bool *listing_checked;
    struct column items[ITEM_COLUMNS];
    struct column entries[ENTRY_COLUMNS];
    struct column xattrs;
    struct shared_columns shared;
};

#define fail_not_a_tree(error, catalog) \
    fail_damaged(error, (catalog)->container, "the entries do not form a tree")
#define fail_files_disagree(error, catalog) \
    fail_damaged(error, (catalog)->container, "the files and their entries disagree")

/* ---- Strings, which both backends use (catalog.c) ---- */

bool catalog_value_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *value,
                      gammafs_error *error);
/* The same for a value that must be a legal target of a symlink. */
bool catalog_link_target(const struct catalog *catalog, uint64_t number, gammafs_bytes *target,
                         gammafs_error *error);

/* Names in path order, whose numbers a range of a column holds. Without a column, all names. */
struct name_list {
    const struct column *numbers;
    uint64_t first;
    uint64_t count;
};

/* Counts the names up to and including `wanted`, and tells whether `wanted` is among them. */
uint64_t catalog_search_names(const struct catalog *catalog, struct name_list list,
                              gammafs_bytes wanted, bool *is_equal, gammafs_error *error);

/* ---- Rows (backend_rows.c). These functions give rows, which row_entry() makes entries. ---- */

#define ROW_NONE UINT64_MAX

static inline uint64_t rows_count(const struct catalog *catalog)
{
    return catalog->entries[0].count;
}

/* As catalog_content(). */
static inline uint64_t row_content(const struct catalog *catalog, uint64_t row,
                                   gammafs_error *error)
{
    const uint64_t value = column_get(&catalog->entries[ENTRY_CONTENT], row, error);
    return value % 2 == 1 ? value / 2 : CONTENT_NONE;
}

/* The row of the cursor's entry, or ROW_NONE if the entry lies in a shared tree. */
static inline uint64_t rows_own_row(const struct cursor *cursor)
{
    return cursor->backend.is_shared ? ROW_NONE : cursor->backend.row;
}

/* The row of the `index`th child. One past the last child gives the end of the directory. */
static inline uint64_t rows_child(const struct cursor *directory, uint64_t index)
{
    if (index == directory->children)
        return directory->backend.end_row;
    return directory->backend.row + column_peek(&directory->catalog->items[ITEM_OFFSET],
                                                directory->backend.first_child_item + index);
}

/* Reads the listing of the cursor's item, and checks that the children fill the cursor's rows. */
bool rows_open_listing(struct cursor *cursor, gammafs_error *error);
/* Moves to the child whose subtree holds `row`, which lies strictly below the cursor. */
bool rows_descend(struct cursor *cursor, uint64_t row, gammafs_error *error);
/* The row of the child with that name, or ROW_NONE. The caller checks `error`. */
uint64_t rows_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_error *error);

/* The row's extended attributes are the pairs [*first, *first + the result). ROW_NONE has none. */
uint32_t row_xattr_range(const struct catalog *catalog, uint64_t row, uint64_t *first,
                         gammafs_error *error);

#endif
