/* What the three files that verify a catalog share. verify.c calls the other two. */
#ifndef GAMMAFS_CATALOG_BACKEND_VERIFY_H
#define GAMMAFS_CATALOG_BACKEND_VERIFY_H

#include "catalog/backend_walks.h"

/* What the entries were found to hold. */
struct entry_tally {
    uint64_t files;
    uint64_t bytes;
    uint64_t distinct_files;
    uint64_t files_with_content; /* among those with an item */
    uint64_t flags;              /* as in the summary */
    struct numbers linked;       /* for each entry that has hard links, the first of them */
};

/* ---- verify.c ---- */

bool verify_xattrs(const struct catalog *catalog, uint64_t row, struct entry_tally *tally,
                   gammafs_error *error);
/* Checks that the row of a hard link agrees with that of the file's first link. */
bool verify_link(const struct catalog *catalog, uint64_t row, uint64_t first_row,
                 gammafs_error *error);
/* Checks that `linked` has each file as often as the file has links, and empties it. */
bool verify_link_counts(const struct catalog *catalog, struct numbers *linked,
                        gammafs_error *error);

/* ---- verify_pieces.c ---- */

bool verify_referrers(const struct catalog *catalog, gammafs_error *error);

/* ---- verify_trees.c ---- */

/* Checks the rows of format 3 against the pieces, which must have been verified. */
bool verify_trees(const struct catalog *catalog, const struct job *job, struct entry_tally *tally,
                  gammafs_error *error);

#endif
