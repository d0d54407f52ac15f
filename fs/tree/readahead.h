/*
 * Readahead across files. When a thread reads whole files in the order of their listing, as tar, cp
 * -r and grep -r do, the next files go into the kernel's page cache unasked, and cost no round
 * trip. They are stored before the reader gets its current reply, so it never asks for them as
 * well.
 */
#ifndef GAMMAFS_FS_TREE_READAHEAD_H
#define GAMMAFS_FS_TREE_READAHEAD_H

#include "filesystem.h"
#include "tree/page_writer.h"

/* Starts zeroed. */
struct readahead {
    atomic_bool busy; /* guards the rest */
    pid_t reader;
    gammafs_entry next;        /* the first entry that was neither read nor stored */
    uint32_t sequential_reads; /* how many reads in a row were of the expected file */
    struct page_writer writer;
};

/*
 * Notes that `reader` is about to get the last bytes of `file`, and stores the next files if it has
 * been reading in order.
 */
void readahead_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file);

#endif
