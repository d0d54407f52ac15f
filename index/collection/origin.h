/* Where a file can be read again, so that a full spool need not keep a copy of it. */
#ifndef GAMMAFS_COLLECTION_ORIGIN_H
#define GAMMAFS_COLLECTION_ORIGIN_H

#include "support/error.h"

/* A source's own structure starts with this, and the spool copies all `size` bytes of it. */
struct origin {
    size_t size;
    /* Any thread may call it. Reading in order is cheapest. */
    bool (*read)(const struct origin *origin, uint64_t offset, size_t length, uint8_t *bytes,
                 gammafs_error *error);
    /* What a message calls the file. */
    const char *(*name)(const struct origin *origin);
};

/* The start of a structure that several origins share, and that lasts as long as the spool. */
struct origin_state {
    void (*close)(struct origin_state *state);
    struct origin_state *next;
};

#endif
