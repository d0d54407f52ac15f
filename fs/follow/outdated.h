/*
 * What a process sees whose working directory only an older state has: a directory of a dropped
 * snapshot, or one below an old `.search`.
 *
 * A dropped snapshot stays whole, as an open file does after `rm`, until something is removed from
 * the image. From then on it shows only the paths that the current state has too, and its searches
 * are those of the current state. A new pattern in an old `.search` searches the current state.
 */
#ifndef GAMMAFS_FS_FOLLOW_OUTDATED_H
#define GAMMAFS_FS_FOLLOW_OUTDATED_H

#include "filesystem.h"

/* Whether a local inode of the request's state may no longer be shown. */
bool outdated_is_withdrawn(const struct request *request, fuse_ino_t inode);
/*
 * Gives the directory of the current state in which to look for a search in place of `parent`, as a
 * local number of that state. Gives 0 if the request's own state has to answer.
 */
fuse_ino_t outdated_find_successor(const struct request *request, fuse_ino_t parent);

#endif
