/* Scratch files go beside the image, unless its file system cannot serve them. */
#ifndef GAMMAFS_PACK_SCRATCH_PLACE_H
#define GAMMAFS_PACK_SCRATCH_PLACE_H

#include "support/job.h"

/* Gives `directory`, or with a notice the temporary directory. NULL on failure. */
const char *scratch_place_choose(const char *directory, const struct job *job,
                                 gammafs_error *error);

#endif
