/*
 * The thread behind `-o follow`. It looks at the image's path a few times a second, opens each new
 * state, and has the kernel forget the names that this state outdates.
 */
#ifndef GAMMAFS_FS_FOLLOW_FOLLOWER_H
#define GAMMAFS_FS_FOLLOW_FOLLOWER_H

#include "filesystem.h"
#include "tree/page_writer.h"

#include <pthread.h>
#include <semaphore.h>

/* Starts zeroed. */
struct follower {
    struct mount *mount; /* NULL unless the thread runs */
    pthread_t thread;
    sem_t stop;
    struct page_writer writer; /* sends the invalidations, which may wait for a request */
    bool is_batch_open;
    gammafs_error last_failure; /* so that a lasting failure is logged once */
};

/* Gives 0 or an errno value. */
int follower_start(struct follower *follower, struct mount *mount);
/* Call it once the mount is `stopping`, and page_writer_free() on the writer after the unmount. */
void follower_stop(struct follower *follower);

#endif
