/*
 * A cursor stands at one entry of the packed tree, and gives its children, its attributes and the
 * identity of its subtree. A cursor gets there only by a descent through checked listings, so
 * whatever an image holds, all cursors describe one tree. A cursor may be copied, and is not freed.
 */
#ifndef GAMMAFS_CATALOG_CURSOR_H
#define GAMMAFS_CATALOG_CURSOR_H

#include "catalog/catalog.h"
#include "format/catalog.h"

#define SUBTREE_NONE 0

/* Where attributes are stored. Only catalog/ and the writing side read this. */
struct row_place {
    uint64_t row;
    bool is_inherited; /* the row is that of a directory above, and gives only time and owner */
};

struct cursor {
    const struct catalog *catalog;
    gammafs_entry entry;
    gammafs_entry parent; /* the root is its own parent */
    gammafs_entry end;    /* of the entry's subtree */
    uint64_t children;
    /*
     * The identity of a directory's subtree, or SUBTREE_NONE. Directories with one identity hold
     * the same names, modes and contents at every depth. Their other attributes may differ. From
     * format 3 on, every directory has an identity.
     */
    uint64_t subtree;
    uint32_t depth;
    bool is_directory;
    /* Where the entry is stored. Only catalog/ reads this. */
    struct {
        struct row_place place;
        /* With listings, these and the row describe the entry, or in a shared tree its anchor. */
        uint64_t parent_row;
        uint64_t end_row;
        uint64_t item;
        uint64_t first_child_item;
        bool is_shared; /* the entry lies in a shared tree, and the last three describe its slot */
        uint32_t slot_value;
        uint64_t slot_target;
        uint64_t slot_number;
    } backend;
};

/* ---- Moving (cursor.c) ---- */

bool cursor_open(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                 gammafs_error *error);
/*
 * Stands at the top of the annex, a directory that no listing, search or count shows. Its entries
 * are numbered from catalog_entry_count() on. Before format 3, it is empty and has no attributes.
 */
bool cursor_open_annex(struct cursor *cursor, const struct catalog *catalog, gammafs_error *error);
/* The first step of a public function: clears `error`, and blames the caller for a wrong entry. */
bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error);
/* The same, and then cursor_open(). */
bool cursor_begin_call(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                       gammafs_error *error);
/* The `index`th child, which the directory must have. The caller checks `error`. */
gammafs_entry cursor_child(const struct cursor *directory, uint64_t index, gammafs_error *error);
bool cursor_open_child(struct cursor *child, const struct cursor *directory, uint64_t index,
                       gammafs_error *error);
/* Moves to the child that is `entry` or holds it. The entry must lie below the cursor. */
bool cursor_step_towards(struct cursor *cursor, gammafs_entry entry, gammafs_error *error);
/* Whether the directory has a child of that name. A missing child does not set `error`. */
bool cursor_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                       gammafs_error *error);
/* Moves to the child of that name. If there is none, it gives false without `error`. */
bool cursor_enter(struct cursor *cursor, gammafs_bytes name, gammafs_error *error);
/* Moves along a path, through no symlink. A path that leads nowhere gives false without `error`. */
bool cursor_follow(struct cursor *cursor, const char *path, gammafs_error *error);

/* ---- Attributes (attributes.c). The caller checks `error` where the result is a value. ---- */

/* The name of the root is empty. */
bool cursor_name(const struct cursor *cursor, gammafs_bytes *name, gammafs_error *error);
uint32_t cursor_mode(const struct cursor *cursor, gammafs_error *error);
/* The S_IFMT bits. Those of a directory and of a file with bytes survive damage to the mode. */
uint32_t cursor_type(const struct cursor *cursor, gammafs_error *error);
int64_t cursor_mtime_seconds(const struct cursor *cursor, gammafs_error *error);
/* As catalog_content(). */
uint64_t cursor_content(const struct cursor *cursor, gammafs_error *error);
/* The content's description, which is all zero for an entry without a content. */
bool cursor_get_content(const struct cursor *cursor, struct content *content, gammafs_error *error);
/* Of a symlink. */
bool cursor_link_target(const struct cursor *cursor, gammafs_bytes *target, gammafs_error *error);
/* As gammafs_get_stat() and gammafs_get_xattr(). */
bool cursor_stat(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error);
bool cursor_xattr(const struct cursor *cursor, uint32_t index, gammafs_bytes *name,
                  gammafs_bytes *value, gammafs_error *error);
/* The ID of the git commit that a folder is, or NULL `bytes`. */
gammafs_bytes cursor_commit(const struct cursor *folder, gammafs_error *error);
/* As `shared_tree` in gammafs_stat: the identity, if all below is as a checkout by git has it. */
uint64_t cursor_plain_subtree(const struct cursor *cursor, gammafs_error *error);
/* As gammafs_get_snapshot_info(). */
bool cursor_snapshot_info(const struct cursor *cursor, gammafs_snapshot_info *info,
                          gammafs_error *error);
/* Whether a child of the root may have a hard link to another one. */
bool cursor_links_leave(const struct cursor *cursor, gammafs_error *error);

#endif
