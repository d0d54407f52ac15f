/* The system calls behind whole reads, whole writes and scratch files. */
#include "support/raw_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int raw_file_read_at(int descriptor, void *bytes, size_t length, uint64_t offset, size_t *received)
{
    *received = 0;
    while (*received < length) {
        const ssize_t count = pread(descriptor, (uint8_t *)bytes + *received, length - *received,
                                    (off_t)(offset + *received));
        if (count == 0)
            break;
        if (count > 0)
            *received += (size_t)count;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

int raw_file_write_at(int descriptor, const void *bytes, size_t length, uint64_t offset)
{
    for (size_t written = 0; written < length;) {
        const ssize_t count = pwrite(descriptor, (const uint8_t *)bytes + written, length - written,
                                     (off_t)(offset + written));
        if (count > 0)
            written += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return count == 0 ? ENOSPC : errno;
    }
    return 0;
}

bool raw_file_lacks_nameless(int code)
{
    return code == EOPNOTSUPP || code == EISDIR || code == EINVAL || code == ENOSYS;
}

/* For file systems without O_TMPFILE. */
static int open_and_unlink(const char *directory)
{
    char *path = NULL;
    if (asprintf(&path, "%s/.gammafs-XXXXXX", directory) < 0)
        return -1;
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0 && unlink(path) != 0) {
        close(descriptor);
        descriptor = -1;
    }
    free(path);
    return descriptor;
}

int raw_file_sync(int descriptor)
{
    return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOSYS || errno == EOPNOTSUPP
               ? 0
               : errno;
}

int raw_file_open_scratch(const char *directory)
{
    const int descriptor = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor < 0 && raw_file_lacks_nameless(errno))
        return open_and_unlink(directory);
    return descriptor;
}
