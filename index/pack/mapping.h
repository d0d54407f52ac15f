/*
 * A read-only view of a scratch file that stays within a memory budget. Mapped pages count as
 * resident, so they are dropped when the process nears the budget: by a thread that watches, and by
 * the loops that jump about faster than it could. They stay in the page cache, and come back on the
 * next access.
 */
#ifndef GAMMAFS_PACK_MAPPING_H
#define GAMMAFS_PACK_MAPPING_H

#include "support/error.h"

#include <pthread.h>
#include <stdatomic.h>

struct mapping {
    const uint8_t *bytes;
    uint8_t *pages;
    size_t pages_length;
    uint64_t budget;
    bool guarded;
    int statistics; /* /proc/self/statm */
    _Atomic uint64_t last_look;
    atomic_bool closing;
    pthread_t guard;
};

/* `mapping` must stay where it is until it is closed. */
bool mapping_open(struct mapping *mapping, int descriptor, uint64_t offset, uint64_t length,
                  uint64_t budget, gammafs_error *error);
/* Drops the pages of a guarded mapping if the process is near its budget. Any thread may call it.
 */
void mapping_relieve(void *context);
void mapping_close(struct mapping *mapping);

#endif
