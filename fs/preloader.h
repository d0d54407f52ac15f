/*
 * Once a mount has served several searches, a thread decodes the image's tables ahead of the next
 * ones. A selective search otherwise spends most of its time on the chunks that it is first to
 * read.
 */
#ifndef GAMMAFS_FS_PRELOADER_H
#define GAMMAFS_FS_PRELOADER_H

#include "gammafs.h"

#include <pthread.h>
#include <stdatomic.h>

/* Starts zeroed, but for the image. */
struct preloader {
    const gammafs_image *image;
    _Atomic uint64_t searches;
    atomic_bool started;
    atomic_bool stopping;
    pthread_t thread;
};

void preloader_count_search(struct preloader *preloader);
/* Comes after the last search. */
void preloader_stop(struct preloader *preloader);

#endif
