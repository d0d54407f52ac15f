/* Faults that do not end the work: each is reported at once, and the work fails at its end. */
#ifndef GAMMAFS_RESTORE_FINDINGS_H
#define GAMMAFS_RESTORE_FINDINGS_H

#include "image/image.h"

/* Set `image` and `job`, and leave the rest zero. Several threads may add at once. */
struct findings {
    const gammafs_image *image;
    const struct job *job;
    _Atomic uint64_t count;
    gammafs_error first; /* to be read once the threads have ended */
};

/* Gives the notice "PATH: WHAT: CAUSE". `cause` needs a status, but its message may be empty. */
void findings_add(struct findings *findings, gammafs_entry entry, const char *what,
                  const gammafs_error *cause);

enum {
    LOST_TEXT_BYTES = 160
};

/* Writes `before`, and then the GAMMAFS_LOST_ flags as a list such as "owner, time". */
const char *describe_lost(const char *before, uint32_t lost, char text[LOST_TEXT_BYTES]);

#endif
