/* What the two halves of the store share: opening it, and reading from it. */
#ifndef GAMMAFS_CONTAINER_STORE_STATE_H
#define GAMMAFS_CONTAINER_STORE_STATE_H

#include "container/store.h"

#include <pthread.h>

enum {
    STORE_LOCKS = 16
};

struct store {
    int descriptor;
    char *name;
    uint64_t image_bytes;
    uint64_t chunk_count;
    uint32_t section_count;
    struct section *sections;
    uint8_t *tables; /* the section table, then the page checksums */

    /* Address space for the chunk table and all columns, filled on first use. */
    uint8_t *region;
    uint64_t region_bytes;
    uint8_t *pages;
    _Atomic uint8_t *page_loaded;

    pthread_mutex_t chunk_locks[STORE_LOCKS];
    pthread_mutex_t page_lock;
    pthread_mutex_t decoder_lock;
    struct decoder *decoders;
};

#endif
