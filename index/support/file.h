/* Whole reads and writes, and private scratch files. `name` is what a message calls the file. */
#ifndef GAMMAFS_SUPPORT_FILE_H
#define GAMMAFS_SUPPORT_FILE_H

#include "support/error.h"

/* `*received` is less than `length` only at the end of the file. */
bool file_read_at(int descriptor, const char *name, void *bytes, size_t length, uint64_t offset,
                  size_t *received, gammafs_error *error);
bool file_write_at(int descriptor, const char *name, const void *bytes, size_t length,
                   uint64_t offset, gammafs_error *error);
/*
 * Reads a range, with zeros for sectors that the disk refuses and for what the file lacks. Sets
 * `*is_whole` to whether there were none.
 */
bool file_read_what_remains(int descriptor, const char *name, void *bytes, size_t length,
                            uint64_t offset, bool *is_whole, gammafs_error *error);
/* A file system that has no sync at all counts as synced. */
bool file_sync(int descriptor, const char *name, gammafs_error *error);
bool file_truncate(int descriptor, const char *name, uint64_t length, gammafs_error *error);
/* A file in `directory` with mode 0600 and no name, so nothing stays behind; -1 on failure. */
int file_open_scratch(const char *directory, gammafs_error *error);

#endif
