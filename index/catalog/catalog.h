/*
 * The packed tree's names and attributes. Each reader checks what it returns (a parent precedes
 * its child, a name is a legal one), and gives 0 with `error` set otherwise.
 */
#ifndef GAMMAFS_CATALOG_CATALOG_H
#define GAMMAFS_CATALOG_CATALOG_H

#include "container/container.h"

struct catalog *catalog_open(struct section_group sections, gammafs_error *error);
void catalog_close(struct catalog *catalog);
/* Fills `entries`, `files`, `bytes`, `level` and `has_private_entries`. */
void catalog_describe(const struct catalog *catalog, gammafs_info *info);

/* What the user asked of the pack, which `add` and `remove` keep. */
struct catalog_settings {
    bool raw;
    uint64_t leaf_bytes; /* or 0 */
    gammafs_level level; /* never GAMMAFS_LEVEL_DEFAULT */
};

struct catalog_settings catalog_settings(const struct catalog *catalog);

gammafs_entry catalog_parent(const struct catalog *catalog, gammafs_entry entry,
                             gammafs_error *error);
gammafs_entry catalog_subtree_end(const struct catalog *catalog, gammafs_entry entry,
                                  gammafs_error *error);
uint32_t catalog_mode(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
/* CONTENT_NONE for anything but a regular file with at least one byte. */
uint64_t catalog_content(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
bool catalog_name(const struct catalog *catalog, gammafs_entry entry, gammafs_bytes *name,
                  gammafs_error *error);
/* Appends the path of `entry` below `base`, without a NUL. */
bool catalog_append_path(const struct catalog *catalog, gammafs_entry base, gammafs_entry entry,
                         struct buffer *path, gammafs_error *error);

/* The order of names in a directory: that of `ls -v`, and 0 only for equal bytes. */
int catalog_compare_names(gammafs_bytes first, gammafs_bytes second);

#endif
