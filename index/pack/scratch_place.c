/*
 * Tries on one small file what packing does with its scratch files. The mount of an object store
 * may only stream a file out, and not let its writer read or map it.
 */
#include "pack/scratch_place.h"

#include "collection/spool.h"
#include "support/raw_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* 0, or the errno of the call that failed. */
static int write_and_read_back(int descriptor)
{
    uint8_t byte = 0;
    size_t received = 0;
    int code = raw_file_write_at(descriptor, &byte, 1, 0);
    if (code == 0)
        code = raw_file_read_at(descriptor, &byte, 1, 0, &received);
    if (code != 0)
        return code;
    void *page = mmap(NULL, 1, PROT_READ, MAP_SHARED, descriptor, 0);
    if (page == MAP_FAILED)
        return errno;
    munmap(page, 1);
    return 0;
}

/* A file that is still being streamed out would come back after unlink(), so it is closed first. */
static int try_named_file(int descriptor, const char *path)
{
    int code = write_and_read_back(descriptor);
    if (code == 0)
        code = unlink(path) == 0 ? write_and_read_back(descriptor) : errno;
    close(descriptor);
    if (code != 0)
        unlink(path);
    return code;
}

static bool is_shortage(int code)
{
    return code == ENOSPC || code == EDQUOT || code == EFBIG || code == ENOMEM;
}

const char *scratch_place_choose(const char *directory, const struct job *job, gammafs_error *error)
{
    /* A file system that has nameless files has the rest too. */
    int descriptor = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0) {
        close(descriptor);
        return directory;
    }
    int code = errno;
    if (raw_file_lacks_nameless(code)) {
        char *path = NULL;
        if (asprintf(&path, "%s/.gammafs-XXXXXX", directory) < 0) {
            fail_memory(error);
            return NULL;
        }
        descriptor = mkostemp(path, O_CLOEXEC);
        code = descriptor < 0 ? errno : try_named_file(descriptor, path);
        free(path);
    }
    if (code == 0)
        return directory;
    if (descriptor < 0 || is_shortage(code)) {
        fail_system(error, code, "%s: cannot create a temporary file", directory);
        return NULL;
    }
    job_notice(job, "%s: cannot read a file back while it is written, so scratch files go to %s",
               directory, spool_default_directory());
    return spool_default_directory();
}
