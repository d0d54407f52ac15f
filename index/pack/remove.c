/* `remove`: rebuilds an image without some of its entries. */
#include "pack/revision.h"

static bool resolve_removed(const gammafs_image *image, const char *const *paths, size_t count,
                            struct numbers *removed, gammafs_error *error)
{
    if (count == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "no path to remove");
    for (size_t index = 0; index < count; index++) {
        gammafs_entry entry = 0;
        if (gammafs_resolve(image, paths[index], &entry, error) != GAMMAFS_OK)
            return false;
        if (entry == GAMMAFS_ROOT)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "'%s' is the root, which cannot be removed",
                        paths[index]);
        if (!numbers_push(removed, entry, error))
            return false;
    }
    return true;
}

gammafs_status gammafs_remove(const char *image_path, const char *const *paths, size_t path_count,
                              const gammafs_pack_options *options, gammafs_pack_result *result,
                              gammafs_error *error)
{
    struct revision revision;
    if (revision_begin(&revision, image_path, options, error) &&
        resolve_removed(revision.image, paths, path_count, &revision.dropped, error))
        revision_rebuild(&revision, result, error);
    return revision_end(&revision, error);
}
