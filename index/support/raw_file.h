/*
 * Whole reads and writes, and scratch files, with errors as errno values. support/file.h adds the
 * messages. The mount, which replies in errno values, uses this header too, so it includes no other
 * header of the library.
 */
#ifndef GAMMAFS_SUPPORT_RAW_FILE_H
#define GAMMAFS_SUPPORT_RAW_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Both give 0 or an errno value. `*received` is less than `length` only at the end of the file. */
int raw_file_read_at(int descriptor, void *bytes, size_t length, uint64_t offset, size_t *received);
int raw_file_write_at(int descriptor, const void *bytes, size_t length, uint64_t offset);
/* Gives 0 or an errno value. A file system that has no sync at all gives 0. */
int raw_file_sync(int descriptor);
/* A file in `directory` with mode 0600 and no name, so nothing stays behind; or -1 and errno. */
int raw_file_open_scratch(const char *directory);
/* Whether `code`, from an open() with O_TMPFILE, means that the system lacks that flag. */
bool raw_file_lacks_nameless(int code);

#endif
