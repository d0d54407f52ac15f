/* The way from a filled collection to an image, which `pack`, `add` and `remove` share. */
#ifndef GAMMAFS_PACK_PACK_H
#define GAMMAFS_PACK_PACK_H

#include "pack/common/packing.h"

/* Writes the collection to the output and publishes it. `result` may be NULL. */
bool packing_finish(struct packing *packing, gammafs_pack_result *result, gammafs_error *error);

#endif
