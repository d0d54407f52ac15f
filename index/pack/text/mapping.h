/*
 * A read-only view of a scratch file that stays within a memory budget. Mapped pages count as
 * resident, so they are dropped when the process nears the budget: by a thread that watches, and by
 * the loops that jump about faster than it could. They stay in the page cache, and come back on the
 * next access. A fault that maps much for a few bytes is then wasted, so jumps read the file
 * instead.
 */
#ifndef GAMMAFS_PACK_TEXT_MAPPING_H
#define GAMMAFS_PACK_TEXT_MAPPING_H

#include "support/job.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    MAPPING_VISITED_AREAS = 1024
};

struct mapping {
    const uint8_t *bytes;
    uint8_t *pages;
    size_t pages_length;
    int descriptor;
    uint64_t pages_offset;
    uint64_t budget;
    bool guarded;
    int statistics; /* /proc/self/statm */
    _Atomic uint64_t last_look;
    _Atomic uint64_t last_drop;
    atomic_bool pressed; /* the pages were dropped a moment ago */
    /* Each has the number of an area, and how often it was read since it came there. */
    _Atomic uint64_t visits[MAPPING_VISITED_AREAS];
    atomic_bool closing;
    pthread_t guard;
};

/* `mapping` must stay where it is until it is closed. */
bool mapping_open(struct mapping *mapping, int descriptor, uint64_t offset, uint64_t length,
                  uint64_t budget, gammafs_error *error);
/* Lets the jumps of `job` keep a guarded mapping within its budget, for as long as it is open. */
void mapping_lend(struct mapping *mapping, struct job *job);
void mapping_close(struct mapping *mapping);

#endif
