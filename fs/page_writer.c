/* The daemon's side of the page writer: starts the process, and hands it batches of files. */
#include "page_writer.h"

#include "fs.h"
#include "page_writer_protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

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

static int map_and_spawn(struct page_writer *writer, int device)
{
    const int memory = memfd_create("gammafs batch", MFD_CLOEXEC);
    if (memory < 0)
        return errno;
    writer->batch = ftruncate(memory, BATCH_CAPACITY) != 0
                        ? MAP_FAILED
                        : mmap(NULL, BATCH_CAPACITY, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    const int failure =
        writer->batch == MAP_FAILED ? errno : connect_and_spawn(writer, device, memory);
    if (failure != 0 && writer->batch != MAP_FAILED)
        munmap(writer->batch, BATCH_CAPACITY);
    close(memory);
    return failure;
}

/* With a clone, the daemon's own device closes when it dies, and that ends the requests it took. */
static int start(struct page_writer *writer, int device)
{
    const int clone = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (clone < 0)
        return errno;
    uint32_t original = (uint32_t)device;
    const int failure =
        ioctl(clone, FUSE_DEV_IOC_CLONE, &original) != 0 ? errno : map_and_spawn(writer, clone);
    close(clone);
    if (failure != 0)
        writer->process = 0;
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

void *page_writer_reserve(struct page_writer *writer, size_t length)
{
    if (store_message_bytes(length) > BATCH_CAPACITY - writer->batch_bytes)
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
    writer->batch_bytes += store_message_bytes(length);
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
