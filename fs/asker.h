/*
 * Tells whether the process behind a slow request still wants its answer.
 *
 * The kernel interrupts a request for any signal, and restarts nothing. A shell that got EINTR for
 * a SIGCHLD would expand a glob to too few hits, so a search runs on through such signals.
 */
#ifndef GAMMAFS_FS_ASKER_H
#define GAMMAFS_FS_ASKER_H

#include "filesystem.h"

struct asker {
    fuse_req_t request;
    atomic_bool signalled;
    atomic_bool gone;
    _Atomic int64_t last_check;
};

void asker_watch(struct asker *asker, fuse_req_t request);
/* Comes before the reply. */
void asker_unwatch(struct asker *asker);
/* Cheap, and for any thread. Also true when the mount is ending. */
bool asker_is_gone(struct asker *asker);

#endif
