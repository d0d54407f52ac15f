/* `compact` and `upgrade`: each packs all that an image holds into a new file. */
#include "pack/compact.h"

#include "pack/revision.h"

enum {
    /* A compaction then writes at most twice the bytes that it gives back. */
    DEAD_DIVISOR = 3
};

gammafs_status gammafs_compact(const char *image_path, const gammafs_pack_options *options,
                               gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (!revision_begin(&revision, image_path, options, error))
        return revision_end(&revision, error);
    const uint64_t before = container_image_bytes(revision.image->container);
    if (revision_rebuild(&revision, result, error) && result != NULL)
        result->freed_bytes = excess(before, result->image_bytes);
    return revision_end(&revision, error);
}

static bool is_due(const char *image_path, const gammafs_pack_options *options,
                   gammafs_error *error)
{
    const gammafs_open_options open_options = {.threads = 1, .kernels = options->kernels};
    gammafs_image *image = NULL;
    uint64_t dead = 0;
    const bool due = gammafs_open(image_path, &open_options, &image, error) == GAMMAFS_OK &&
                     gammafs_count_dead_bytes(image, &dead, error) == GAMMAFS_OK &&
                     dead >= divide_up(container_image_bytes(image->container), DEAD_DIVISOR);
    gammafs_close(image);
    return due;
}

void compact_if_due(const char *image_path, const gammafs_pack_options *options,
                    gammafs_pack_result *result)
{
    const gammafs_pack_options given = options != NULL ? *options : (gammafs_pack_options){0};
    gammafs_pack_result compacted;
    gammafs_error error;
    error_clear(&error);
    if ((given.flags & GAMMAFS_PACK_NO_COMPACT) == 0 && is_due(image_path, &given, &error) &&
        gammafs_compact(image_path, &given, &compacted, &error) == GAMMAFS_OK && result != NULL) {
        result->image_bytes = compacted.image_bytes;
        result->freed_bytes = compacted.freed_bytes;
    }
    if (failed(&error))
        job_notice(&(struct job){.observer = given.observer},
                   "%s is as you asked, but is not compacted: %s", image_path, error.message);
}

gammafs_status gammafs_upgrade(const char *image_path, const gammafs_pack_options *options,
                               gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (!revision_begin(&revision, image_path, options, error))
        return revision_end(&revision, error);
    if (container_version(revision.image->container) == FORMAT_VERSION) {
        job_notice(&revision.packing.job, "%s has format %d already, and stays as it is",
                   image_path, FORMAT_VERSION);
        revision_abandon(&revision, options, result);
    } else {
        revision_rebuild(&revision, result, error);
    }
    return revision_end(&revision, error);
}
