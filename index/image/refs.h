/* The refs that an image keeps for a folder of commits, by git's rules for their short names. */
#ifndef GAMMAFS_IMAGE_REFS_H
#define GAMMAFS_IMAGE_REFS_H

#include "catalog/annex.h"

struct folder_refs {
    struct cursor folder;
    struct cursor refs;
    bool are_stored; /* otherwise `refs` is not set */
};

bool folder_refs_open(struct folder_refs *refs, const struct cursor *folder, gammafs_error *error);
/* Finds the child of the folder that a ref leads to. No such ref gives false without `error`. */
bool folder_refs_find(const struct folder_refs *refs, gammafs_bytes text, gammafs_entry *snapshot,
                      gammafs_error *error);
/*
 * Visits each ref under the shortest name that a revision would take for it. It leaves out a tag
 * that the folder holds as a snapshot, since that has the tag's name.
 */
bool folder_refs_visit(const struct folder_refs *refs, gammafs_ref_function visit, void *context,
                       gammafs_error *error);

#endif
