/*
 * What the annex holds for the snapshots from git: the message of each commit, and the refs of each
 * folder of commits. docs/format.md has the layout.
 */
#ifndef GAMMAFS_CATALOG_ANNEX_H
#define GAMMAFS_CATALOG_ANNEX_H

#include "catalog/cursor.h"

/* ---- Finding. What the annex lacks gives false without `error`. ---- */

/* Finds the message of a snapshot, or for a folder of snapshots the directory of their messages. */
bool annex_find_messages(const struct catalog *catalog, gammafs_entry entry, struct cursor *found,
                         gammafs_error *error);
bool annex_has_messages(const struct catalog *catalog, gammafs_error *error);
/* Finds the directory of a folder's refs. Each is a symlink to the name of a child of the folder.
 */
bool annex_find_refs(const struct cursor *folder, struct cursor *refs, gammafs_error *error);

struct stored_ref {
    gammafs_entry entry;
    gammafs_bytes name; /* such as "HEAD" and "refs%2Fheads%2Fmain" */
    gammafs_bytes snapshot;
};

bool annex_read_ref(const struct cursor *refs, uint64_t index, struct stored_ref *ref,
                    gammafs_error *error);
bool annex_find_ref(const struct cursor *refs, gammafs_bytes name, struct stored_ref *ref,
                    gammafs_error *error);
/* Finds the child of the ref's folder that it leads to. A missing one is damage. */
bool annex_follow_ref(const struct cursor *folder, const struct stored_ref *ref,
                      gammafs_entry *snapshot, gammafs_error *error);

/* Appends one of git's names as a single name of an entry: '/' becomes %2F, and '%' becomes %25. */
bool append_git_name(struct buffer *out, gammafs_bytes name, gammafs_error *error);

/* Appends to the dropped entries of the tree their messages, and the refs that lead to them. */
bool annex_drop_with(const struct catalog *catalog, struct numbers *dropped, gammafs_error *error);

/* Checks that each message and each ref leads to a snapshot. The pieces must be verified first. */
bool annex_verify(const struct catalog *catalog, const struct job *job, gammafs_error *error);

/*
 * Gives a catalog whose root is a directory of the annex, so that a search can cover that. It
 * borrows from the directory's catalog, and is closed with free().
 */
struct catalog *annex_as_catalog(const struct cursor *directory, gammafs_error *error);

#endif
