/*
 * Tells whether the process behind a slow request still waits for the reply.
 *
 * The kernel interrupts a request for any signal, and restarts nothing. A shell that got EINTR for
 * a SIGCHLD would expand a glob to too few hits, so a search runs on through such signals.
 */
#ifndef GAMMAFS_FS_CALLER_H
#define GAMMAFS_FS_CALLER_H

#include "filesystem.h"

struct caller {
    fuse_req_t request;
    atomic_bool signalled;
    atomic_bool gone;
    _Atomic int64_t last_check;
};

void caller_watch(struct caller *caller, fuse_req_t request);
/* Comes before the reply. */
void caller_unwatch(struct caller *caller);
/* Cheap, and for any thread. Also true when the mount is ending. */
bool caller_is_gone(struct caller *caller);

#endif
