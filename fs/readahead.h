/*
 * Readahead across files. When a thread reads whole files in the order of their listing, as tar,
 * cp -r and grep -r do, the next ones go into the kernel's cache unasked, and cost no round trip.
 *
 * That happens before the reply that the reader is waiting for, so it cannot be reading them. A
 * store into a page that is being read waits for that read, beyond the reach of any signal.
 */
#ifndef GAMMAFS_FS_READAHEAD_H
#define GAMMAFS_FS_READAHEAD_H

#include "gammafs.h"

#include <stdatomic.h>
#include <sys/types.h>

struct filesystem;

/* Starts zeroed. */
struct readahead {
    atomic_bool busy; /* guards the rest */
    pid_t reader;
    gammafs_entry next; /* the first entry that was neither read nor stored */
    uint32_t streak;    /* reads in a row that came where they were expected */
};

/* `reader` is about to get the last bytes of `file`. */
void readahead_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file);
/* For the end of the mount: waits, while requests are still served, until nothing is being stored.
 */
void readahead_stop(struct readahead *readahead);

#endif
