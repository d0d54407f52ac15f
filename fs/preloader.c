/* Starts and ends the thread that preloads the image. */
#include "preloader.h"

enum {
    /* A mount that is only read, or searched now and then, keeps its small memory. */
    SEARCHES_BEFORE_PRELOADING = 8
};

static bool is_stopping(void *context)
{
    struct preloader *preloader = context;
    return atomic_load(&preloader->stopping);
}

static void *preload(void *context)
{
    struct preloader *preloader = context;
    const gammafs_observer observer = {.cancelled = is_stopping, .context = preloader};
    gammafs_error error;
    /* What cannot be loaded now is reported by the request that needs it. */
    (void)gammafs_preload(preloader->image, &observer, &error);
    return NULL;
}

void preloader_count_search(struct preloader *preloader)
{
    /* Without the thread, searches are slower and no different. */
    if (atomic_fetch_add(&preloader->searches, 1) + 1 == SEARCHES_BEFORE_PRELOADING)
        atomic_store(&preloader->started,
                     pthread_create(&preloader->thread, NULL, preload, preloader) == 0);
}

void preloader_stop(struct preloader *preloader)
{
    atomic_store(&preloader->stopping, true);
    if (atomic_load(&preloader->started))
        pthread_join(preloader->thread, NULL);
}
