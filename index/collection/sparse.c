/* Finds blocks of zeros when writing, and asks the file system for holes when reading. */
#include "collection/sparse.h"

#include "support/bits.h"

#include <errno.h>
#include <unistd.h>

enum {
    /* Not measured: a shorter read does not repay the system call that looks for a hole. */
    MIN_PROBED_BYTES = 4 * SPARSE_BLOCK_BYTES
};

bool sparse_is_zero(const uint8_t *bytes, size_t length)
{
    return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

bool sparse_write(int descriptor, const char *name, const uint8_t *bytes, size_t length,
                  uint64_t offset, gammafs_error *error)
{
    size_t done = 0;
    for (size_t block = (0 - offset) % SPARSE_BLOCK_BYTES; block + SPARSE_BLOCK_BYTES <= length;
         block += SPARSE_BLOCK_BYTES) {
        if (!sparse_is_zero(bytes + block, SPARSE_BLOCK_BYTES))
            continue;
        if (!file_write_at(descriptor, name, bytes + done, block - done, offset + done, error))
            return false;
        done = block + SPARSE_BLOCK_BYTES;
    }
    return file_write_at(descriptor, name, bytes + done, length - done, offset + done, error);
}

bool sparse_resize(int descriptor, const char *name, uint64_t length, gammafs_error *error)
{
    return ftruncate(descriptor, (off_t)length) == 0 ||
           fail_system(error, errno, "%s: cannot write", name);
}

static bool is_hole(int descriptor, uint64_t offset, size_t length)
{
    off_t data = lseek(descriptor, (off_t)offset, SEEK_DATA);
    if (data < 0 && errno == ENXIO)
        data = lseek(descriptor, 0, SEEK_END);
    return data >= 0 && (uint64_t)data >= offset + length;
}

bool sparse_read(int descriptor, const char *name, uint8_t *bytes, size_t length, uint64_t offset,
                 size_t *received, gammafs_error *error)
{
    if (length < MIN_PROBED_BYTES || !is_hole(descriptor, offset, length))
        return file_read_at(descriptor, name, bytes, length, offset, received, error);
    memset(bytes, 0, length);
    *received = length;
    return true;
}
