/*
 * Both sides of the page writer: first the daemon's, and then the process itself.
 *
 * The daemon fills shared memory with a batch of messages for the kernel, and sends their total
 * size over the socket, as a uint64_t. The writer replies with a uint64_t too: the first inode that
 * it could not store, or 0.
 */
#include "tree/page_writer.h"

#include "fs.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <pthread.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* The descriptors that the writer gets in place of its standard streams. */
enum {
    WRITER_SOCKET,
    WRITER_DEVICE,
    WRITER_MEMORY
};

/* The message that stores one file in the page cache. The file's content follows it. */
struct store_message {
    struct fuse_out_header header;
    struct fuse_notify_store_out store;
};

/* The message that invalidates a name. The name follows it, with a NUL. */
struct invalidation_message {
    struct fuse_out_header header;
    struct fuse_notify_inval_entry_out entry;
};

/* Dozens of source files for one handover, and still small enough for a processor's cache. */
enum {
    BATCH_CAPACITY = 2 * PAGE_WRITER_MAX_FILE_BYTES
};

/* The bytes that a message takes in a batch, with the padding that aligns the next one. */
static size_t padded(size_t message_bytes)
{
    const size_t alignment = _Alignof(struct fuse_out_header);
    return (message_bytes + alignment - 1) / alignment * alignment;
}

/*
 * A store can wait for a read that the kernel holds back until the current one has its reply, so
 * the wait for a batch must end. This is chosen far above what a batch takes on a busy machine.
 */
enum {
    BATCH_TIMEOUT_SECONDS = 1
};

/* Runs this program again, with `descriptors` as its standard streams. */
static int spawn(pid_t *process, const int descriptors[static WRITER_MEMORY + 1])
{
    char name[] = FS_PAGE_WRITER_NAME;
    char command[] = "mount";
    char option[] = FS_PAGE_WRITER_OPTION;
    char *const arguments[] = {name, command, option, NULL};
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure != 0)
        return failure;
    for (int target = 0; failure == 0 && target <= WRITER_MEMORY; target++)
        failure = posix_spawn_file_actions_adddup2(&actions, descriptors[target], target);
    if (failure == 0)
        failure = posix_spawn(process, "/proc/self/exe", &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

static int connect_and_spawn(struct page_writer *writer, int device, int memory)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return errno;
    const struct timeval timeout = {.tv_sec = BATCH_TIMEOUT_SECONDS};
    const int descriptors[] = {
        [WRITER_SOCKET] = ends[1], [WRITER_DEVICE] = device, [WRITER_MEMORY] = memory};
    const int failure = setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0
                            ? errno
                            : spawn(&writer->process, descriptors);
    close(ends[1]);
    if (failure != 0)
        close(ends[0]);
    writer->socket = ends[0];
    return failure;
}

/*
 * Starts the writer on a clone of `device`. The daemon's own device then closes when the daemon
 * dies, which ends the requests that the daemon had taken.
 */
static int start(struct page_writer *writer, int device)
{
    uint32_t original = (uint32_t)device;
    int memory = -1;
    writer->batch = MAP_FAILED;
    const int clone = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (clone >= 0 && ioctl(clone, FUSE_DEV_IOC_CLONE, &original) == 0)
        memory = memfd_create("gammafs batch", MFD_CLOEXEC);
    if (memory >= 0 && ftruncate(memory, BATCH_CAPACITY) == 0)
        writer->batch = mmap(NULL, BATCH_CAPACITY, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    const int failure =
        writer->batch == MAP_FAILED ? errno : connect_and_spawn(writer, clone, memory);
    if (failure != 0 && writer->batch != MAP_FAILED) {
        munmap(writer->batch, BATCH_CAPACITY);
        writer->process = 0;
    }
    if (memory >= 0)
        close(memory);
    if (clone >= 0)
        close(clone);
    return failure;
}

/* Gives 0, EAGAIN while the writer is storing, or another errno value when it is gone. */
static int receive_reply(const struct page_writer *writer, int flags, uint64_t *inode)
{
    const ssize_t count = TEMP_FAILURE_RETRY(recv(writer->socket, inode, sizeof *inode, flags));
    if (count < 0)
        return errno;
    return count == sizeof *inode ? 0 : EPIPE;
}

int page_writer_begin(struct page_writer *writer, int device)
{
    int failure = 0;
    uint64_t inode;
    switch (writer->state) {
    case PAGE_WRITER_NOT_STARTED:
        failure = start(writer, device);
        break;
    case PAGE_WRITER_IDLE:
        break;
    case PAGE_WRITER_LATE:
        failure = receive_reply(writer, MSG_DONTWAIT, &inode);
        if (failure == EAGAIN)
            return EBUSY;
        break;
    case PAGE_WRITER_BROKEN:
        return EBUSY;
    }
    writer->state = failure == 0 ? PAGE_WRITER_IDLE : PAGE_WRITER_BROKEN;
    writer->batch_bytes = 0;
    return failure;
}

int page_writer_await(struct page_writer *writer, int device, const atomic_bool *stopping)
{
    struct pollfd process = {.fd = writer->socket, .events = POLLIN};
    while (writer->state == PAGE_WRITER_LATE && !atomic_load(stopping) &&
           poll(&process, 1, BATCH_TIMEOUT_SECONDS * 1000) <= 0)
        continue;
    if (writer->process != 0 && poll(&process, 1, 0) == 1 && (process.revents & POLLHUP) != 0) {
        page_writer_stop(writer);
        page_writer_free(writer);
        *writer = (struct page_writer){0};
    }
    return page_writer_begin(writer, device);
}

void *page_writer_reserve(struct page_writer *writer, size_t length)
{
    if (padded(sizeof(struct store_message) + length) > BATCH_CAPACITY - writer->batch_bytes)
        return NULL;
    return writer->batch + writer->batch_bytes + sizeof(struct store_message);
}

void page_writer_add(struct page_writer *writer, uint64_t inode, size_t length)
{
    struct store_message *message = (void *)(writer->batch + writer->batch_bytes);
    /* A notification has its code where a reply has its error. */
    *message = (struct store_message){
        .header = {.len = (uint32_t)(sizeof *message + length), .error = FUSE_NOTIFY_STORE},
        .store = {.nodeid = inode, .size = (uint32_t)length},
    };
    writer->batch_bytes += padded(message->header.len);
}

bool page_writer_add_invalidation(struct page_writer *writer, uint64_t parent, const char *name)
{
    struct invalidation_message *message = (void *)(writer->batch + writer->batch_bytes);
    const size_t length = strlen(name);
    const size_t bytes = sizeof *message + length + 1;
    if (padded(bytes) > BATCH_CAPACITY - writer->batch_bytes)
        return false;
    *message = (struct invalidation_message){
        .header = {.len = (uint32_t)bytes, .error = FUSE_NOTIFY_INVAL_ENTRY},
        .entry = {.parent = parent, .namelen = (uint32_t)length},
    };
    memcpy(message + 1, name, length + 1);
    writer->batch_bytes += padded(bytes);
    return true;
}

uint64_t page_writer_flush(struct page_writer *writer)
{
    const uint64_t bytes = writer->batch_bytes;
    uint64_t inode = 0;
    if (bytes == 0)
        return 0;
    /* The next page_writer_begin() finds out whether the writer is late or gone. */
    if (send(writer->socket, &bytes, sizeof bytes, MSG_NOSIGNAL) < 0 ||
        receive_reply(writer, 0, &inode) != 0)
        writer->state = PAGE_WRITER_LATE;
    return inode;
}

void page_writer_stop(struct page_writer *writer)
{
    if (writer->process != 0)
        close(writer->socket);
    writer->state = PAGE_WRITER_BROKEN;
}

void page_writer_free(struct page_writer *writer)
{
    if (writer->process == 0)
        return;
    (void)TEMP_FAILURE_RETRY(waitpid(writer->process, NULL, 0));
    munmap(writer->batch, BATCH_CAPACITY);
}

/* In the writer's process, one thread stores batches, and one takes over when the daemon ends. */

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

/* Once the daemon is gone, fails every request until the mount or this process ends. */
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
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += LINGER_SECONDS;
    if (pthread_timedjoin_np(answering, NULL, &deadline) != 0)
        pthread_detach(answering);
}

/* Gives the first inode that was not stored, or 0. */
static uint64_t store_batch(const uint8_t *batch, uint64_t bytes)
{
    for (size_t position = 0; position < bytes;) {
        const struct fuse_out_header *header = (const void *)(batch + position);
        if (write(WRITER_DEVICE, header, header->len) < 0 && header->error == FUSE_NOTIFY_STORE)
            return ((const struct store_message *)header)->store.nodeid;
        position += padded(header->len);
    }
    return 0;
}

int fs_run_page_writer(void)
{
    /* What kills the daemon by its name or its process group must not reach this process. */
    (void)prctl(PR_SET_NAME, FS_PAGE_WRITER_NAME);
    (void)setsid();
    /* Whoever waits for the daemon to close a descriptor must not wait for this process. */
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
