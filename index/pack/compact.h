/* Gives back the space of what an image has dropped. */
#ifndef GAMMAFS_PACK_COMPACT_H
#define GAMMAFS_PACK_COMPACT_H

#include "pack/common/packing.h"

/* Replaces the locked image with a copy of its live parts, as they are stored. */
bool compact_by_copy(struct packing *packing, struct container *container, uint64_t *image_bytes,
                     gammafs_error *error);

/*
 * For `add` and `prune`, once they have committed and unlocked the image: compacts it if enough of
 * it is dead, and updates `result`. Their own work is safe by then, so a failure is only a notice.
 * `options` and `result` may be NULL.
 */
void compact_if_due(const char *image_path, const gammafs_pack_options *options,
                    gammafs_pack_result *result);

#endif
