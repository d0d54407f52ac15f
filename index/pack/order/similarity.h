/*
 * Puts similar files side by side, whatever their paths: a renamed file after its old self, and
 * genomes by lineage. Everything else keeps its order. Time is near linear in the files.
 */
#ifndef GAMMAFS_PACK_ORDER_SIMILARITY_H
#define GAMMAFS_PACK_ORDER_SIMILARITY_H

#include "pack/common/packing.h"
#include "pack/order/numbering.h"
#include "pack/order/sketch.h"
#include "support/job.h"

enum {
    /* The memory for each file: its sketch, its bands and its place in the order. */
    ORDER_BYTES_PER_FILE = sizeof(struct sketch) + 128
};

/* Fills `order` with the numbers of the sketches, of which there are fewer than 2^32. */
bool similar_order(const struct sketch *sketches, size_t count, const struct job *job,
                   uint64_t *order, gammafs_error *error);

/* Reorders the new contents of `numbering`, which are in path order, by a sketch of each. */
bool content_order_refine(const struct packing *packing, struct numbering *numbering,
                          gammafs_error *error);

#endif
