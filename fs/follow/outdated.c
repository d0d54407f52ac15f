/* Compares the entries of an older state with the current one, by their paths. */
#include "follow/outdated.h"

#include <stdlib.h>

/* Damage counts as absence, since nothing that may have been removed must be shown. */
static bool find_same_path(const struct request *request, gammafs_entry entry, gammafs_entry *same)
{
    char *path = NULL;
    gammafs_error error;
    const bool is_found =
        gammafs_get_path(request->filesystem->image, GAMMAFS_ROOT, entry, &path, &error) ==
            GAMMAFS_OK &&
        gammafs_resolve(request->current->image, path, same, &error) == GAMMAFS_OK;
    free(path);
    return is_found;
}

bool outdated_is_withdrawn(const struct request *request, fuse_ino_t inode)
{
    gammafs_entry same;
    return request->is_erased && (inode_kind(inode) != INODE_PACKED ||
                                  !find_same_path(request, inode_entry(inode), &same));
}

fuse_ino_t outdated_find_successor(const struct request *request, fuse_ino_t parent)
{
    if (request->current == NULL || inode_kind(parent) == INODE_PATTERN)
        return 0;
    gammafs_entry same;
    if (inode_kind(parent) == INODE_PACKED)
        return request->is_erased && find_same_path(request, inode_entry(parent), &same)
                   ? inode_of_entry(same)
                   : 0;
    /* The kernel has let the caller in by the old directory's permissions, which may be wider. */
    if (request->current->guards_entries && (!request->filesystem->guards_entries ||
                                             request->filesystem->owner != request->current->owner))
        return 0;
    return find_same_path(request, inode_scope(parent), &same) ? parent - inode_scope(parent) + same
                                                               : 0;
}
