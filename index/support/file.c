/* Turns the errno values of support/raw_file.h into messages that name the file. */
#include "support/file.h"

#include "support/raw_file.h"

#include <errno.h>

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

int file_open_scratch(const char *directory, gammafs_error *error)
{
    const int descriptor = raw_file_open_scratch(directory);
    if (descriptor < 0)
        fail_system(error, errno, "%s: cannot create a temporary file", directory);
    return descriptor;
}
