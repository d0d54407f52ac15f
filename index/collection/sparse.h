/* Reads and writes that pass over holes, so that long runs of zeros cost no disk and little time.
 */
#ifndef GAMMAFS_COLLECTION_SPARSE_H
#define GAMMAFS_COLLECTION_SPARSE_H

#include "support/file.h"

enum {
    /* A multiple of the block size of common file systems, so a skipped block is a hole. */
    SPARSE_BLOCK_BYTES = 64 << 10
};

bool sparse_is_zero(const uint8_t *bytes, size_t length);

/* file_write_at() over a hole or past the end, leaving out each aligned block of zeros. */
bool sparse_write(int descriptor, const char *name, const uint8_t *bytes, size_t length,
                  uint64_t offset, gammafs_error *error);
/* Zeros that were left out at the end of a file count only after this. */
bool sparse_resize(int descriptor, const char *name, uint64_t length, gammafs_error *error);
/* file_read_at() of a range that the file had when it was measured. A hole is not read. */
bool sparse_read(int descriptor, const char *name, uint8_t *bytes, size_t length, uint64_t offset,
                 size_t *received, gammafs_error *error);

#endif
