/* Faults that do not end the work: each is told at once, and the work fails when it is over. */
#ifndef GAMMAFS_RESTORE_FINDINGS_H
#define GAMMAFS_RESTORE_FINDINGS_H

#include "image/image.h"

/* Set `image` and `job`, and leave the rest zero. Several threads may add at once. */
struct findings {
    const gammafs_image *image;
    const struct job *job;
    _Atomic uint64_t count;
    gammafs_error first; /* for when the threads have ended */
};

/* Tells "PATH: WHAT: CAUSE". `cause` has a status, and an empty message where `what` says it all.
 */
void findings_add(struct findings *findings, gammafs_entry entry, const char *what,
                  const gammafs_error *cause);

/* Makes `cause` the result of the whole work. */
bool fail_with(gammafs_error *error, const gammafs_error *cause);

#endif
