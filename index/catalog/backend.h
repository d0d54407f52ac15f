/*
 * The open catalog, and the backend of formats 1 and 2: rows with listings. backend_shared.h has
 * the shared trees, and format/catalog.h explains both. The headers backend* are private to
 * catalog/.
 */
#ifndef GAMMAFS_CATALOG_BACKEND_H
#define GAMMAFS_CATALOG_BACKEND_H

#include "catalog/stored_pieces.h"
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
    atomic_bool *piece_checked;   /* one for each piece, and one more */
    atomic_bool *anchors_checked; /* points to that last one */
};

/* The indexes over the names and pieces that one layer has brought. */
struct catalog_layer {
    struct layer_ranges ranges;
    struct column name_order; /* empty with listings, where the names are in order themselves */
    /* The starts go with the layer's own pieces, its own contents, and then these subjects. */
    struct column other_subjects;
    struct column referrer_starts;
    struct column referrers;
};

struct catalog {
    const struct container *container;
    const struct contents *contents;
    uint64_t summary[SUMMARY_FIELDS];
    bool has_listings;             /* formats 1 and 2 */
    struct placed_slot tops[TOPS]; /* format 3 */
    struct column batches[BATCH_COLUMNS];
    struct string_table names;
    struct string_table values; /* targets of symlinks, and extended attributes */
    struct column listing_starts;
    atomic_bool *listing_checked;
    struct column items[ITEM_COLUMNS];
    struct column entries[ENTRY_COLUMNS];
    struct column xattrs;
    struct column file_starts; /* with listings: for each content, a range of `files` */
    struct column files;       /* the entries with a row that have the content, ascending */
    struct shared_columns shared;
    uint32_t layer_count;
    struct catalog_layer layers[];
};

#define fail_not_a_tree(error, catalog) \
    fail_damaged(error, (catalog)->container, "the entries do not form a tree")
#define fail_files_disagree(error, catalog) \
    fail_damaged(error, (catalog)->container, "the files and their entries disagree")

/* ---- Strings, which both backends use (names.c) ---- */

bool catalog_value_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *value,
                      gammafs_error *error);

/* Names in path order, whose numbers a range of a column holds. Without a column, the numbers. */
struct name_list {
    const struct column *numbers;
    uint64_t first;
    uint64_t count;
};

/* Counts the names up to and including `wanted`, and tells whether `wanted` is among them. */
uint64_t catalog_search_names(const struct catalog *catalog, struct name_list list,
                              gammafs_bytes wanted, bool *is_equal, gammafs_error *error);

/* ---- Attributes, which both backends keep in rows (attributes.c) ---- */

#define ROW_NONE UINT64_MAX
/* Stands for the rows that damage has made unreachable. Reading it fails. */
#define ROW_LOST (UINT64_MAX - 1)

/* The place of a piece's `index`th slot, given that of its first. */
static inline struct row_place place_of_slot(struct row_place first, uint64_t index)
{
    first.row += first.is_inherited || first.row == ROW_LOST ? 0 : index;
    return first;
}

/* The next three read a place's row. An inherited row gives only what is handed down. */
uint64_t place_value(const struct catalog *catalog, struct row_place place,
                     enum entry_column column, gammafs_error *error);
/* The extended attributes are the pairs [*first, *first + the result). */
uint32_t place_xattr_range(const struct catalog *catalog, struct row_place place, uint64_t *first,
                           gammafs_error *error);
/* Whether anything below may have another owner, an extended attribute or a device number. */
bool place_varies_below(const struct catalog *catalog, struct row_place place,
                        gammafs_error *error);

/* ---- Listings (backend_rows.c). These functions give rows, which row_entry() makes entries. ---
 */

/* The rows in path order, of which format 3 has none. */
static inline uint64_t rows_count(const struct catalog *catalog)
{
    return catalog->entries[ENTRY_CONTENT].count;
}

/* As catalog_content(). */
static inline uint64_t row_content(const struct catalog *catalog, uint64_t row,
                                   gammafs_error *error)
{
    const uint64_t value = column_get(&catalog->entries[ENTRY_CONTENT], row, error);
    return value % 2 == 1 ? value / 2 : CONTENT_NONE;
}

/* The row of the `index`th child. One past the last child gives the end of the directory. */
static inline uint64_t rows_child(const struct cursor *directory, uint64_t index)
{
    if (index == directory->children)
        return directory->backend.end_row;
    return directory->backend.place.row + column_peek(&directory->catalog->items[ITEM_OFFSET],
                                                      directory->backend.first_child_item + index);
}

/* Reads the listing of the cursor's item, and checks that the children fill the cursor's rows. */
bool rows_open_listing(struct cursor *cursor, gammafs_error *error);
/* Moves to the child whose subtree holds `row`, which lies strictly below the cursor. */
bool rows_descend(struct cursor *cursor, uint64_t row, gammafs_error *error);
/* The row of the child with that name, or ROW_NONE. The caller checks `error`. */
uint64_t rows_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_error *error);

/* Gives the range of `files` that lists a content's files with a row. It is empty in format 3. */
bool rows_of_content(const struct catalog *catalog, uint64_t content, uint64_t *first,
                     uint64_t *end, gammafs_error *error);

#endif
