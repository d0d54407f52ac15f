/* What the two halves of the container share: opening it, and reading from it. */
#ifndef GAMMAFS_CONTAINER_CONTAINER_STATE_H
#define GAMMAFS_CONTAINER_CONTAINER_STATE_H

#include "container/container.h"

#include <pthread.h>

enum {
    /* Threads that load different chunks rarely wait for each other. */
    CHUNK_LOCKS = 16
};

struct container {
    int descriptor;
    char *name;
    uint32_t version;
    uint64_t image_bytes;
    uint64_t chunk_count;
    uint32_t section_count;
    struct section *sections;
    uint8_t *tables; /* the section table, then the page checksums */
    uint64_t checksum;
    gammafs_error tolerated; /* the first damage that opening went on without */

    /* Address space for the chunk table and all columns, filled on first use. */
    uint8_t *region;
    uint64_t region_bytes;
    uint8_t *pages;
    _Atomic uint8_t *page_loaded;
    /*
     * Chunks of numbers follow each other here as they are loaded. A search needs hundreds from all
     * over the tables, and in their own places each would cost a page fault.
     */
    uint8_t *pool;
    _Atomic uint64_t pool_used;

    pthread_mutex_t chunk_locks[CHUNK_LOCKS];
    pthread_mutex_t page_lock;
    pthread_mutex_t decoder_lock;
    struct decoder *decoders;
};

#endif
