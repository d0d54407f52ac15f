/* For `add`: takes the blobs that a commit in the image has from there, so git need not send them.
 */
#ifndef GAMMAFS_SOURCE_GIT_HELD_BLOBS_H
#define GAMMAFS_SOURCE_GIT_HELD_BLOBS_H

#include "source/git/blobs.h"

/* Sets `content` and `is_held` of those blobs. The others are left to git_blobs_read(). */
bool git_blobs_find_held(struct git_blobs *blobs, const struct git_repository *repository,
                         const struct import_request *request, gammafs_error *error);

#endif
