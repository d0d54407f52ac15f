/* The open catalog, for the files of this folder and for the public functions on entries. */
#ifndef GAMMAFS_CATALOG_READER_H
#define GAMMAFS_CATALOG_READER_H

#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "support/bits.h"

struct string_table {
    struct column starts; /* one more than there are strings */
    struct column bytes;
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
};

/*
 * Where an entry stands in the tree. Places come only from a descent through checked listings, so
 * whatever an image holds, they describe one tree.
 */
struct place {
    gammafs_entry entry;
    gammafs_entry parent;
    gammafs_entry end;
    uint64_t item;
    uint64_t first_child_item;
    uint64_t children;
    uint32_t depth;
    bool is_directory;
};

bool place_find(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                gammafs_error *error);
/* Starts a public function: clears `error` and finds the entry that the caller named. */
bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                        gammafs_error *error);
/* The entry of the `index`th child; the end of the directory for one past the last. */
gammafs_entry place_child(const struct catalog *catalog, const struct place *directory,
                          uint64_t index);
uint32_t place_mode(const struct catalog *catalog, const struct place *place, gammafs_error *error);

/* The `number`th of the names, which are in path order. */
bool catalog_name_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *name,
                     gammafs_error *error);
bool catalog_item_name(const struct catalog *catalog, uint64_t item, gammafs_bytes *name,
                       gammafs_error *error);
bool catalog_value_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *value,
                      gammafs_error *error);

#endif
