/* The mount's scratch files, which hold large results and the names of patterns. */
#ifndef GAMMAFS_FS_SEARCH_SCRATCH_H
#define GAMMAFS_FS_SEARCH_SCRATCH_H

#include "support/raw_file.h"

#include <errno.h>
#include <stdlib.h>

/* Opens a file in $TMPDIR, or else /var/tmp, or else /tmp. Gives -1 and errno on failure. */
static inline int scratch_open(void)
{
    const char *const directories[] = {getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int descriptor = -1;
    for (size_t index = 0; descriptor < 0 && index < sizeof directories / sizeof *directories;
         index++)
        if (directories[index] != NULL && directories[index][0] == '/')
            descriptor = raw_file_open_scratch(directories[index]);
    return descriptor;
}

/* Reads what was written before. Gives 0 or EIO. */
static inline int scratch_read(int descriptor, uint64_t offset, void *bytes, size_t length)
{
    size_t received;
    const int failure = raw_file_read_at(descriptor, bytes, length, offset, &received);
    return failure == 0 && received == length ? 0 : EIO;
}

#endif
