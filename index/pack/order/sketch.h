/*
 * A MinHash sketch of a file: its strings of 32 bytes are hashed into buckets, and each bucket
 * keeps a byte of its least hash. The share of buckets in which two files agree is about the share
 * of strings that they have in common.
 */
#ifndef GAMMAFS_PACK_ORDER_SKETCH_H
#define GAMMAFS_PACK_ORDER_SKETCH_H

#include "kernels/kernels.h"

enum {
    /* One substitution in a virus changes about one bucket, which tells its lineages apart. */
    SKETCH_BUCKETS = 512,
    BUCKET_EMPTY = 0
};

struct sketch {
    uint8_t buckets[SKETCH_BUCKETS];
};

void sketch_make(struct sketch *sketch, gammafs_bytes text, const struct kernels *kernels);
/* The number of buckets in which two sketches differ. */
uint32_t sketch_distance(const struct sketch *first, const struct sketch *second);
/* Whether two sketches fill enough buckets between them, and agree in at least half of those. */
bool sketches_resemble(const struct sketch *first, const struct sketch *second);

#endif
