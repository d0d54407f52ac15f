/* Compares the messages and the refs that an image keeps with those of a repository. */
#ifndef GAMMAFS_RESTORE_COMPARE_ANNEX_H
#define GAMMAFS_RESTORE_COMPARE_ANNEX_H

#include "collection/collection.h"
#include "restore/findings.h"

/* `collection` holds the repository alone, and the entry `base` stands for its root. */
bool compare_annex(struct collection *collection, const gammafs_source *source, gammafs_entry base,
                   struct findings *findings, gammafs_error *error);

#endif
