/* Estimates what a compaction would give back. */
#include "image/image.h"

/* Every writer still packs anew after a drop, so nothing is dead. */
gammafs_status gammafs_count_dead_bytes(const gammafs_image *image, uint64_t *bytes,
                                        gammafs_error *error)
{
    (void)image;
    error_clear(error);
    *bytes = 0;
    return GAMMAFS_OK;
}
