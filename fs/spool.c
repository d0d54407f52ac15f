#include "spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MEMORY_LIMIT = 1 << 20
};

static int scratch_open_in(const char *directory)
{
    int descriptor = open(directory, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    char path[PATH_MAX];
    if (descriptor >= 0 ||
        (size_t)snprintf(path, sizeof path, "%s/gammafs.XXXXXX", directory) >= sizeof path)
        return descriptor;
    /* Not every filesystem has O_TMPFILE. */
    descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0)
        (void)unlink(path);
    return descriptor;
}

int scratch_open(void)
{
    const char *const directories[] = {getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int descriptor = -1;
    for (size_t index = 0; descriptor < 0 && index < sizeof directories / sizeof *directories;
         index++)
        if (directories[index] != NULL && directories[index][0] == '/')
            descriptor = scratch_open_in(directories[index]);
    return descriptor;
}

int scratch_write(int descriptor, uint64_t offset, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        const ssize_t count = TEMP_FAILURE_RETRY(pwrite(descriptor, (const uint8_t *)bytes + done,
                                                        length - done, (off_t)(offset + done)));
        if (count <= 0)
            return count < 0 ? errno : ENOSPC;
        done += (size_t)count;
    }
    return 0;
}

int scratch_read(int descriptor, uint64_t offset, void *buffer, size_t length)
{
    const ssize_t count = TEMP_FAILURE_RETRY(pread(descriptor, buffer, length, (off_t)offset));
    return count == (ssize_t)length ? 0 : EIO;
}

/* Moves what is buffered, and then `bytes`, to the file. */
static int spill(struct spool *spool, const void *bytes, size_t length)
{
    if (!spool->spilled) {
        spool->descriptor = scratch_open();
        if (spool->descriptor < 0)
            return errno;
        spool->spilled = true;
    }
    const int failure = scratch_write(spool->descriptor, spool->length - spool->buffered,
                                      spool->bytes, spool->buffered);
    spool->buffered = 0;
    return failure != 0 ? failure : scratch_write(spool->descriptor, spool->length, bytes, length);
}

static int keep(struct spool *spool, const void *bytes, size_t length)
{
    const size_t needed = spool->buffered + length;
    if (needed > spool->capacity) {
        const size_t capacity = needed > 2 * spool->capacity ? needed : 2 * spool->capacity;
        uint8_t *grown = realloc(spool->bytes, capacity);
        if (grown == NULL)
            return ENOMEM;
        spool->bytes = grown;
        spool->capacity = capacity;
    }
    memcpy(spool->bytes + spool->buffered, bytes, length);
    spool->buffered = needed;
    return 0;
}

bool spool_write(void *context, const void *bytes, size_t length)
{
    struct spool *spool = context;
    if (spool->failure == 0 && length > 0) {
        spool->failure = length > MEMORY_LIMIT - spool->buffered ? spill(spool, bytes, length)
                                                                 : keep(spool, bytes, length);
        spool->length += length;
    }
    return spool->failure == 0;
}

int spool_finish(struct spool *spool)
{
    if (spool->failure == 0 && spool->spilled) {
        spool->failure = spill(spool, NULL, 0);
        free(spool->bytes);
        spool->bytes = NULL;
        spool->capacity = 0;
    }
    return spool->failure;
}

int spool_read(const struct spool *spool, uint64_t offset, void *buffer, size_t length)
{
    if (spool->spilled)
        return scratch_read(spool->descriptor, offset, buffer, length);
    if (length > 0)
        memcpy(buffer, spool->bytes + offset, length);
    return 0;
}

void spool_free(struct spool *spool)
{
    if (spool->spilled)
        close(spool->descriptor);
    free(spool->bytes);
    *spool = (struct spool){0};
}
