/*
 * A MinHash sketch of a file: its strings of 32 bytes are hashed into buckets, and each bucket
 * keeps a byte of its least hash. Files agree in about that part of the buckets which they share of
 * their strings.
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
/* The buckets in which two differ. */
uint32_t sketch_distance(const struct sketch *first, const struct sketch *second);
/* Whether they agree in at least half the buckets that either fills, and those are not few. */
bool sketches_resemble(const struct sketch *first, const struct sketch *second);

#endif
