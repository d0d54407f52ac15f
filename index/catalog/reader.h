/* The open catalog, for the files of this folder and for the public functions on entries. */
#ifndef GAMMAFS_CATALOG_READER_H
#define GAMMAFS_CATALOG_READER_H

#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "catalog/shared.h"
#include "format/catalog.h"
#include "format/contents.h"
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
    atomic_bool *piece_checked;
    atomic_bool *anchors_checked; /* the last of that array */
};

struct catalog {
    const struct container *container;
    uint64_t summary[SUMMARY_FIELDS];
    struct string_table names;
    struct string_table values;
    struct column listing_starts;
    atomic_bool *listing_checked;
    struct column items[ITEM_COLUMNS];
    struct column entries[ENTRY_COLUMNS];
    struct column xattrs;
    struct shared_columns shared;
};

/* Inline, so that an image without shared trees pays no call for them. */
static inline bool catalog_has_anchors(const struct catalog *catalog)
{
    return catalog->shared.anchor_rows.count > 0;
}

/*
 * Where an entry stands in the tree. Places come only from a descent through checked listings, so
 * whatever an image holds, they describe one tree.
 */
struct place {
    gammafs_entry entry;
    gammafs_entry parent;
    gammafs_entry end;
    uint64_t children;
    uint64_t piece; /* that lists an anchor or a directory below one; otherwise PIECE_NONE */
    uint32_t depth;
    bool is_directory;
    bool is_shared; /* it lies below an anchor */
    /* These describe the entry, or if it is shared its anchor. */
    uint64_t row;
    uint64_t parent_row;
    uint64_t end_row;
    uint64_t item;
    uint64_t first_child_item;
    /* Only for a shared entry. */
    struct slot slot;
    uint64_t slot_number;
};

static inline uint64_t place_own_row(const struct place *place)
{
    return place->is_shared ? ROW_NONE : place->row;
}

bool place_find(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                gammafs_error *error);
/* Starts a public function: clears `error` and finds the entry that the caller named. */
bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                        gammafs_error *error);
uint32_t place_mode(const struct catalog *catalog, const struct place *place, gammafs_error *error);
/* The S_IFMT bits. Those of a directory and of a file with bytes are known without the mode. */
uint32_t place_type(const struct catalog *catalog, const struct place *place, gammafs_error *error);
/* Of the time of modification. */
int64_t place_seconds(const struct catalog *catalog, const struct place *place,
                      gammafs_error *error);
uint64_t place_content(const struct catalog *catalog, const struct place *place,
                       gammafs_error *error);
/* Of any entry but the root. */
bool place_name(const struct catalog *catalog, const struct place *place, gammafs_bytes *name,
                gammafs_error *error);

/* The row of the `index`th child in a listing; the end of the directory for one past the last. */
static inline uint64_t place_child_row(const struct catalog *catalog, const struct place *directory,
                                       uint64_t index)
{
    if (index == directory->children)
        return directory->end_row;
    return directory->row +
           column_peek(&catalog->items[ITEM_OFFSET], directory->first_child_item + index);
}

/* The entry of the `index`th child, which the directory must have. The caller checks `error`. */
gammafs_entry place_child(const struct catalog *catalog, const struct place *directory,
                          uint64_t index, gammafs_error *error);
/* Whether the directory has such a child. The caller reports its absence, unless `error` is set. */
bool place_find_child(const struct catalog *catalog, const struct place *directory,
                      gammafs_bytes name, gammafs_entry *child, gammafs_error *error);
/* Moves along a path, through no symlink. Whether it leads anywhere, as place_find_child(). */
bool place_follow(const struct catalog *catalog, struct place *place, const char *path,
                  gammafs_error *error);
/* Whether any entry has this name. The caller checks `error`. */
bool catalog_has_name(const struct catalog *catalog, gammafs_bytes name, gammafs_error *error);

/* The `number`th of the names, which are in path order. */
bool catalog_name_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *name,
                     gammafs_error *error);
bool catalog_value_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *value,
                      gammafs_error *error);
/* The same for a value that must be a legal target of a symlink. */
bool catalog_link_target(const struct catalog *catalog, uint64_t number, gammafs_bytes *target,
                         gammafs_error *error);

/*
 * A subject is what a slot or an anchor can refer to: the pieces, and numbered after them the
 * contents. A slot that refers to neither gives PIECE_NONE.
 */
uint64_t slot_subject(const struct catalog *catalog, struct slot slot);
/* Loads the range [*first, *end) of the referrers: pieces, and numbered after them anchors. */
bool referrers_of(const struct catalog *catalog, uint64_t subject, uint64_t *first, uint64_t *end,
                  gammafs_error *error);

#endif
