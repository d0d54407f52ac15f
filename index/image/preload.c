/* The public function that decodes ahead of time what searches would decode as they go. */
#include "image/image.h"

gammafs_status gammafs_preload(const gammafs_image *image, const gammafs_observer *observer,
                               gammafs_error *error)
{
    error_clear(error);
    struct job job = {.threads = 1};
    if (observer != NULL)
        job.observer = *observer;
    if (container_preload(image->container, image->cache_bytes / 2, &job, error))
        text_index_preload(image->index, &job, error);
    return error->status;
}
