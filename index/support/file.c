/* Turns the errno values of support/raw_file.h into messages that name the file. */
#include "support/file.h"

#include "support/bits.h"
#include "support/raw_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    SECTOR_BYTES = 4096
};

bool file_read_at(int descriptor, const char *name, void *bytes, size_t length, uint64_t offset,
                  size_t *received, gammafs_error *error)
{
    const int failure = raw_file_read_at(descriptor, bytes, length, offset, received);
    return failure == 0 || fail_system(error, failure, "%s: cannot read", name);
}

bool file_write_at(int descriptor, const char *name, const void *bytes, size_t length,
                   uint64_t offset, gammafs_error *error)
{
    const int failure = raw_file_write_at(descriptor, bytes, length, offset);
    return failure == 0 || fail_system(error, failure, "%s: cannot write", name);
}

bool file_read_what_remains(int descriptor, const char *name, void *bytes, size_t length,
                            uint64_t offset, bool *is_whole, gammafs_error *error)
{
    uint8_t *const target = bytes;
    *is_whole = true;
    for (size_t done = 0; done < length;) {
        size_t received = 0;
        int code =
            raw_file_read_at(descriptor, target + done, length - done, offset + done, &received);
        done += received;
        size_t step = length - done;
        /* A refusal may be the fault of any sector of the range, so the next is tried alone. */
        if (code == EIO) {
            step = minimum(step, SECTOR_BYTES - (offset + done) % SECTOR_BYTES);
            code = raw_file_read_at(descriptor, target + done, step, offset + done, &received);
            done += received;
            step -= received;
        }
        if (code != 0 && code != EIO)
            return fail_system(error, code, "%s: cannot read", name);
        memset(target + done, 0, step);
        done += step;
        *is_whole &= step == 0;
    }
    return true;
}

bool file_sync(int descriptor, const char *name, gammafs_error *error)
{
    const int failure = raw_file_sync(descriptor);
    return failure == 0 || fail_system(error, failure, "%s: cannot write", name);
}

bool file_truncate(int descriptor, const char *name, uint64_t length, gammafs_error *error)
{
    return ftruncate(descriptor, (off_t)length) == 0 ||
           fail_system(error, errno, "%s: cannot write", name);
}

int file_open_scratch(const char *directory, gammafs_error *error)
{
    const int descriptor = raw_file_open_scratch(directory);
    if (descriptor < 0)
        fail_system(error, errno, "%s: cannot create a temporary file", directory);
    return descriptor;
}
