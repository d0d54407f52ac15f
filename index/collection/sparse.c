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

/* ---- Finding holes ---- */

/* The finder holds back each run of zeros until the run's length is known. */

enum {
    /* The usual block of ext4, XFS and Btrfs, at which the holes of a source start and end. */
    BLOCK_BYTES = 4096,
    /* Not measured: sixteen stubs, and more than the padding of most executables. */
    LEAST_HOLE_BYTES = 64 << 10
};

static bool pass_on(struct hole_finder *finder, const uint8_t *bytes, size_t length,
                    gammafs_error *error)
{
    finder->length += length;
    return finder->sink(finder->context, bytes, length, error);
}

static bool pass_zeros(struct hole_finder *finder, uint64_t count, gammafs_error *error)
{
    static const uint8_t zeros[BLOCK_BYTES];
    for (; count > 0; count = excess(count, sizeof zeros))
        if (!pass_on(finder, zeros, minimum(count, sizeof zeros), error))
            return false;
    return true;
}

/* Passes on the zeros that were held back. If they are enough for a hole, it ends at `end`. */
static bool end_run(struct hole_finder *finder, uint64_t end, gammafs_error *error)
{
    const uint64_t first = finder->size - finder->zeros;
    const uint64_t start = divide_up(first, BLOCK_BYTES) * BLOCK_BYTES;
    finder->zeros = 0;
    if (excess(end, start) < LEAST_HOLE_BYTES)
        return pass_zeros(finder, finder->size - first, error);
    const uint64_t row[] = {finder->length + (start - first), end};
    return numbers_append(&finder->rows, row, 2, error) &&
           pass_zeros(finder, (start - first) + HOLE_STUB_BYTES + (finder->size - end), error);
}

bool hole_finder_add_zeros(struct hole_finder *finder, uint64_t zeros, gammafs_error *error)
{
    if (zeros > INT64_MAX - finder->size)
        return fail(error, GAMMAFS_ERROR_LIMIT, "a file is longer than 8 EiB");
    finder->size += zeros;
    finder->zeros += zeros;
    return true;
}

bool hole_finder_add(struct hole_finder *finder, gammafs_bytes piece, gammafs_error *error)
{
    for (size_t done = 0, step = 0; done < piece.length; done += step) {
        const uint64_t phase = finder->size % BLOCK_BYTES;
        step = minimum(piece.length - done, BLOCK_BYTES - phase);
        if (sparse_is_zero(piece.bytes + done, step)) {
            if (!hole_finder_add_zeros(finder, step, error))
                return false;
            continue;
        }
        if (!end_run(finder, finder->size - phase, error) ||
            !pass_on(finder, piece.bytes + done, step, error))
            return false;
        finder->size += step;
    }
    return true;
}

bool hole_finder_finish(struct hole_finder *finder, gammafs_error *error)
{
    return end_run(finder, finder->size, error);
}

bool has_holes(gammafs_bytes file)
{
    size_t zeros = 0;
    for (size_t done = 0; file.length >= LEAST_HOLE_BYTES && done < file.length;
         done += BLOCK_BYTES) {
        const size_t step = minimum(file.length - done, BLOCK_BYTES);
        zeros = sparse_is_zero(file.bytes + done, step) ? zeros + step : 0;
        if (zeros >= LEAST_HOLE_BYTES)
            return true;
    }
    return false;
}
