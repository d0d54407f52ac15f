/*
 * A read-only mapping of a scratch file that stays within a memory budget. Mapped pages count as
 * resident, so they are dropped when the process nears the budget. A guard thread does that, and so
 * do the loops that jump about faster than the guard could follow. The pages stay in the page
 * cache, and come back on the next access. While pages are being dropped, a fault that maps 64 KiB
 * for a few bytes is wasted, so jumps read the file instead.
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
    /* A hash table of 64 KiB areas. A slot packs an area's number with a count of its reads. */
    _Atomic uint64_t visits[MAPPING_VISITED_AREAS];
    atomic_bool closing;
    pthread_t guard;
};

/* Stands in for a mapping where the bytes are in memory already. */
static inline struct mapping mapping_of_memory(const uint8_t *bytes)
{
    return (struct mapping){.bytes = bytes, .statistics = -1};
}

/* `mapping` must stay where it is until it is closed. */
bool mapping_open(struct mapping *mapping, int descriptor, uint64_t offset, uint64_t length,
                  uint64_t budget, gammafs_error *error);
/* Lets job_relieve() and job_fetch() keep the mapping within its budget while it is open. */
void mapping_lend(struct mapping *mapping, struct job *job);
void mapping_close(struct mapping *mapping);

#endif
