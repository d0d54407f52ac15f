/* Holds back each run of zeros until its length is known. */
#include "collection/hole_finder.h"

#include "collection/sparse.h"
#include "support/bits.h"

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

/* Ends the run of zeros. A hole in it would end at `end`. */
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
