/*
 * The catalog holds the packed tree: its names, its shape and its attributes. This header has what
 * concerns a catalog as a whole. Three others lead to the entries: cursor.h to one at a time,
 * files.h to the files in path order, and fold.h to totals over distinct subtrees.
 *
 * Only this folder knows how an entry is stored (backend.h). Every function checks what it reads,
 * so a damaged or forged image gives an error, and never a malformed tree or an illegal name.
 */
#ifndef GAMMAFS_CATALOG_CATALOG_H
#define GAMMAFS_CATALOG_CATALOG_H

#include "catalog/rules.h"
#include "content/contents.h"

/* The entries from `first` up to `end`. Entries are in path order, so a subtree is such a range. */
struct entry_range {
    gammafs_entry first;
    gammafs_entry end;
};

/* The contents must outlive the catalog. */
struct catalog *catalog_open(struct section_group sections, const struct contents *contents,
                             gammafs_error *error);
void catalog_close(struct catalog *catalog);
/* Fills the counts of entries, files and bytes, `level`, `erasures` and what entries have. */
void catalog_describe(const struct catalog *catalog, gammafs_info *info);
uint64_t catalog_entry_count(const struct catalog *catalog);

/* Whether a writer can edit the catalog, as it can from format 3 on. */
bool catalog_can_be_edited(const struct catalog *catalog);

/* The options of the first pack, which `add` and `remove` keep. */
struct catalog_settings {
    bool raw;
    uint64_t leaf_bytes; /* 0 if the user left the choice to gammafs */
    gammafs_level level; /* never GAMMAFS_LEVEL_DEFAULT */
};

struct catalog_settings catalog_settings(const struct catalog *catalog);

/* ---- The distinct names, which include those of the annex and of dropped entries ---- */

uint64_t catalog_name_count(const struct catalog *catalog);
bool catalog_name_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *name,
                     gammafs_error *error);
/* Whether any entry has this name. The caller checks `error`. */
bool catalog_has_name(const struct catalog *catalog, gammafs_bytes name, gammafs_error *error);

/* ---- One fact of one entry, without a cursor ---- */

/* 0 after a failure. */
uint32_t catalog_mode(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
/* CONTENT_NONE for anything but a regular file with at least one byte, and after a failure. */
uint64_t catalog_content(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
bool catalog_name(const struct catalog *catalog, gammafs_entry entry, gammafs_bytes *name,
                  gammafs_error *error);
/* Appends the path of `entry` below `base`, without a NUL. */
bool catalog_append_path(const struct catalog *catalog, gammafs_entry base, gammafs_entry entry,
                         struct buffer *path, gammafs_error *error);

/* ---- Identities of subtrees, as `struct cursor` gives them ---- */

/* No identity is greater than this count. It is 0 if no subtree has an identity. */
uint64_t catalog_subtree_count(const struct catalog *catalog);
/*
 * Whether the ranges hold several separate subtrees with identities, or more entries than the image
 * stores. A walk then gains by skipping equal subtrees. The caller checks `error`.
 */
bool catalog_repeats_subtrees(const struct catalog *catalog, const struct entry_range *ranges,
                              size_t range_count, gammafs_error *error);

/* ---- Checks that no single read can make (verify.c and suspects.c) ---- */

/* Checks that the entries form one sorted tree, and agree with the summary and the contents. */
bool catalog_verify(const struct catalog *catalog, const struct job *job, gammafs_error *error);

struct suspect_visitor {
    const uint8_t *damaged_contents; /* a byte for each content; 0 if it reads back whole */
    bool (*entry)(void *context, gammafs_entry entry, gammafs_error *error);
    /* Not all that lies below `directory` could be listed, because of `cause`. */
    bool (*unlisted)(void *context, gammafs_entry directory, const gammafs_error *cause,
                     gammafs_error *error);
    void *context;
};

/* Visits every entry that damage may affect. It leaves out the subtrees that it knows are whole. */
bool catalog_visit_suspects(const struct catalog *catalog, const struct suspect_visitor *visitor,
                            gammafs_error *error);

#endif
