/* Adds FUSE_PARALLEL_DIROPS to the reply to `init`, where libfuse leaves it out. */
#include "parallel_lookups.h"

#include <linux/fuse.h>
#include <unistd.h>

static ssize_t receive_request(int descriptor, void *buffer, size_t length, void *context)
{
    (void)context;
    return read(descriptor, buffer, length);
}

/* The kernel sends nothing else until it has the reply to `init`. */
static ssize_t send_reply(int descriptor, struct iovec *parts, int count, void *context)
{
    struct filesystem *filesystem = context;
    if (atomic_load(&filesystem->amend_next_reply)) {
        atomic_store(&filesystem->amend_next_reply, false);
        if (count == 2 && parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
            struct fuse_init_out *reply = parts[1].iov_base;
            reply->flags |= FUSE_PARALLEL_DIROPS;
        }
    }
    return writev(descriptor, parts, count);
}

void parallel_lookups_prepare(struct fuse_session *session)
{
    /* Later versions pass the flag themselves, and from 3.18.3 may refuse a custom transport. */
    if (fuse_version() >= FUSE_MAKE_VERSION(3, 17))
        return;
    const struct fuse_custom_io transport = {.writev = send_reply, .read = receive_request};
    /* If this fails the mount still works, with one lookup at a time in each directory. */
    (void)fuse_session_custom_io(session, &transport, fuse_session_fd(session));
}

void parallel_lookups_request(struct filesystem *filesystem,
                              const struct fuse_conn_info *connection)
{
    atomic_store(&filesystem->amend_next_reply,
                 (connection->capable & FUSE_CAP_PARALLEL_DIROPS) != 0);
}
