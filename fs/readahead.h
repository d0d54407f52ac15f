/*
 * Readahead across files. When a thread reads whole files in the order of their listing, as tar,
 * cp -r and grep -r do, the next ones go into the kernel's cache unasked, and cost no round trip.
 * That happens before the reply that the reader is waiting for, so it does not ask for them too.
 */
#ifndef GAMMAFS_FS_READAHEAD_H
#define GAMMAFS_FS_READAHEAD_H

#include "gammafs.h"
#include "page_writer.h"

#include <stdatomic.h>

struct filesystem;

/* Starts zeroed. */
struct readahead {
    atomic_bool busy; /* guards the rest */
    pid_t reader;
    gammafs_entry next;        /* the first entry that was neither read nor stored */
    uint32_t sequential_reads; /* how many in a row were of the file that was expected */
    struct page_writer writer;
};

/* `reader` is about to get the last bytes of `file`. */
void readahead_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file);

#endif
