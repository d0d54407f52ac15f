/* The members of a tar or zip archive, one after another, through libarchive. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_READER_H

#include "collection/collection.h"

/* Its pointers last until the next member is read. Names are the archive's own bytes. */
struct member {
    const char *path;      /* NULL past the last member */
    const char *hard_link; /* the path of an earlier member, or NULL */
    struct attributes attributes;
    bool has_access_list;
};

struct archive_reader;

/* Until the reader is closed, the calling thread is in the C locale, and it alone may use it. */
struct archive_reader *archive_reader_open(const char *path, const struct job *job,
                                           gammafs_error *error);
void archive_reader_close(struct archive_reader *reader);
const char *archive_reader_name(const struct archive_reader *reader);

/* The end counts only once the archive has proved whole. */
bool archive_reader_next(struct archive_reader *reader, struct member *member,
                         gammafs_error *error);
/* A content_reader of the current member, with its holes as zeros. Its context is the reader. */
bool archive_reader_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error);

#endif
