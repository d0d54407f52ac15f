/* The page writer's process: one thread stores batches, and one takes over when the daemon ends. */
#include "fs.h"
#include "page_writer_protocol.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    LINGER_SECONDS = 1 /* chosen far above the milliseconds that fusermount3 needs */
};

/* Fails the next request as a mount without a daemon does. Gives 0 or an errno value. */
static int fail_request(size_t room)
{
    struct fuse_in_header *request = malloc(room);
    if (request == NULL)
        return ENOMEM;
    const int failure = read(WRITER_DEVICE, request, room) < 0 ? errno : 0;
    if (failure == 0) {
        const struct fuse_out_header reply = {
            .len = sizeof reply, .error = -ENOTCONN, .unique = request->unique};
        /* The kernel refuses the reply to a request that takes none, such as `forget`. */
        (void)!write(WRITER_DEVICE, &reply, sizeof reply);
    }
    free(request);
    return failure;
}

/* Runs until the mount or the process ends. */
static void *outlive_daemon(void *unused)
{
    struct pollfd daemon = {.fd = WRITER_SOCKET, .events = POLLRDHUP};
    if (TEMP_FAILURE_RETRY(poll(&daemon, 1, -1)) < 0)
        return unused;
    /* EINVAL: the kernel wants room for the largest request that libfuse agreed to. */
    size_t room = FUSE_MIN_READ_BUFFER;
    int failure;
    while ((failure = fail_request(room)) == 0 || failure == EINTR || failure == EINVAL)
        room *= failure == EINVAL ? 2 : 1;
    return unused;
}

/*
 * For auto_unmount, fusermount3 opens the mount once the daemon is gone, and wants ENOTCONN. If
 * this process ended under that request, the error would be ECONNABORTED, and the mount would stay.
 */
static void linger(pthread_t answering)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += LINGER_SECONDS;
    if (pthread_clockjoin_np(answering, NULL, CLOCK_MONOTONIC, &deadline) != 0)
        pthread_detach(answering);
}

/* Gives the first inode that was not stored, or 0. */
static uint64_t store_batch(const uint8_t *batch, uint64_t bytes)
{
    for (size_t position = 0; position < bytes;) {
        const struct store_message *message = (const void *)(batch + position);
        if (write(WRITER_DEVICE, message, message->header.len) < 0)
            return message->store.nodeid;
        position += store_message_bytes(message->store.size);
    }
    return 0;
}

int fs_run_page_writer(void)
{
    /* What kills the daemon by its name or its process group must not reach this process. */
    (void)prctl(PR_SET_NAME, FS_PAGE_WRITER_NAME);
    (void)setsid();
    /* Whoever waits for the daemon to close a descriptor must not wait for us. */
    closefrom(WRITER_MEMORY + 1);

    const uint8_t *batch = mmap(NULL, BATCH_CAPACITY, PROT_READ, MAP_SHARED, WRITER_MEMORY, 0);
    pthread_t thread;
    if (batch == MAP_FAILED || pthread_create(&thread, NULL, outlive_daemon, NULL) != 0)
        return EXIT_FAILURE;

    uint64_t bytes;
    while (TEMP_FAILURE_RETRY(recv(WRITER_SOCKET, &bytes, sizeof bytes, 0)) == sizeof bytes) {
        const uint64_t inode = store_batch(batch, bytes);
        if (send(WRITER_SOCKET, &inode, sizeof inode, MSG_NOSIGNAL) < 0)
            break;
    }
    linger(thread);
    return EXIT_SUCCESS;
}
