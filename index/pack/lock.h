/* Writers of one image take turns. Readers need no lock, because an image never changes. */
#ifndef GAMMAFS_PACK_LOCK_H
#define GAMMAFS_PACK_LOCK_H

#include "support/job.h"

/* What a writer does on a file system without flock(). */
enum lock_need {
    LOCK_REQUIRED,   /* it fails, because it could undo the work of another writer */
    LOCK_IF_POSSIBLE /* it goes on without a lock, because it reads nothing of the old image */
};

/*
 * Opens and locks the file that has the name `path` once the lock is granted, and keeps the name
 * from other writers until the descriptor closes. -1 on failure, and without an error where a lock
 * that is not required cannot be had.
 */
int lock_image(const char *path, const char *name, enum lock_need need, const struct job *job,
               gammafs_error *error);

#endif
