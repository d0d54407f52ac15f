/* Where the bytes of an archive are: in a file, in a pipe, or in a content of a collection. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_FILE_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_FILE_H

#include "collection/collection.h"

struct archive_file {
    const char *name; /* for messages */
    uint64_t size;    /* 0 for a pipe */
    int descriptor;
    bool is_stream;                      /* a tar is read from where the descriptor stands */
    const struct collection *collection; /* with `content`, in place of the descriptor; or NULL */
    uint64_t content;
};

/* `*received` is less than `length` only at the end of the file. */
bool archive_file_read_at(const struct archive_file *file, uint64_t offset, void *bytes,
                          size_t length, size_t *received, gammafs_error *error);

#endif
