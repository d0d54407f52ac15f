/* Writers of one image take turns. Readers need no lock, because an image never changes. */
#ifndef GAMMAFS_PACK_LOCK_H
#define GAMMAFS_PACK_LOCK_H

#include "support/job.h"

/*
 * Opens and locks the file that has the name `path` once the lock is granted, and keeps the name
 * from other writers until the descriptor closes. -1 on failure.
 */
int lock_image(const char *path, const char *name, const struct job *job, gammafs_error *error);

#endif
