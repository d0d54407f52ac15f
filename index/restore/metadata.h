/* Gives an extracted file the owner, extended attributes, mode and time of its entry. */
#ifndef GAMMAFS_RESTORE_METADATA_H
#define GAMMAFS_RESTORE_METADATA_H

#include "support/error.h"

#include <stdatomic.h>

/* An open file or directory where `name` is NULL, and otherwise that name in an open directory. */
struct destination {
    int descriptor;
    const char *name;
};

/* Counts what the user may not set or the file system cannot hold, which is no failure. */
struct metadata_losses {
    _Atomic uint64_t owners;
    _Atomic uint64_t modes;
    _Atomic uint64_t xattrs;
    _Atomic uint64_t hard_links; /* that have become copies */
};

/* An entry's attributes, as far as damage leaves them. */
struct metadata {
    gammafs_stat stat;
    gammafs_error damage; /* why `stat.lost` is not 0 */
};

/* Fails only where more than attributes is lost. */
bool metadata_read(const gammafs_image *image, gammafs_entry entry, struct metadata *metadata,
                   gammafs_error *error);
/*
 * Follows no symlink. Where damage hides who may use the file, only its owner may. Extended
 * attributes that prove unreadable are added to `metadata`.
 */
bool metadata_apply(const gammafs_image *image, gammafs_entry entry, struct metadata *metadata,
                    struct destination destination, struct metadata_losses *losses,
                    gammafs_error *error);

#endif
