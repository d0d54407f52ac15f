/*
 * The Reed-Solomon code of one stripe, from ISA-L. That library is loaded only to write parity or
 * to mend, so a search of a sound image never waits for it.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_PARITY_H
#define GAMMAFS_CONTAINER_COMMIT_PARITY_H

#include "container/commit/commit.h"
#include "support/error.h"

struct parity_code;

/* For stripes of `strength` parity blocks. Messages call the image `name`. The caller frees it. */
struct parity_code *parity_code_new(uint32_t strength, const char *name, gammafs_error *error);

/* Adds the data block at `place` of a stripe to its parity blocks, which start zeroed. */
void parity_add(const struct parity_code *code, uint32_t place, uint8_t *block, size_t length,
                uint8_t **parity);

/* A stripe as it was read: its data blocks, and then its parity blocks, each of `block_bytes`. */
struct damaged_stripe {
    uint8_t *blocks;
    size_t block_bytes;
    uint32_t data_count;
    bool is_wrong[STRIPE_MAX_BLOCKS];
    /* Whether the block at `place` now has its checksum. */
    bool (*is_right)(void *context, uint32_t place);
    void *context;
};

/* Mends what it can, and clears `is_wrong` for those blocks. False only for a lack of memory. */
bool parity_mend(const struct parity_code *code, struct damaged_stripe *stripe,
                 gammafs_error *error);

#endif
