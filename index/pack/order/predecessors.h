/* Finds for each new content the file of the base image that it probably is a new version of. */
#ifndef GAMMAFS_PACK_ORDER_PREDECESSORS_H
#define GAMMAFS_PACK_ORDER_PREDECESSORS_H

#include "catalog/catalog.h"
#include "pack/order/numbering.h"

/* Sets `predecessor` of the new contents, and counts those that have one as versions. */
bool predecessors_find(const struct catalog *base, struct numbering *numbering,
                       const struct job *job, gammafs_error *error);

#endif
