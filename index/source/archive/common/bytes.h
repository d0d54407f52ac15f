/*
 * How a reader gets the bytes of an archive: at any offset for a zip, and as a buffered stream for
 * a tar.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_COMMON_BYTES_H
#define GAMMAFS_SOURCE_ARCHIVE_COMMON_BYTES_H

#include "collection/collection.h"

/* Where the bytes of an archive are: in a file, in a pipe, or in a content of a collection. */
struct archive_file {
    const char *name; /* for messages */
    uint64_t size;    /* 0 for a pipe */
    int descriptor;
    bool is_stream;                      /* a tar is read from where the descriptor stands */
    const struct collection *collection; /* if not NULL, it holds the archive as `content` */
    uint64_t content;
};

/* `*received` is less than `length` only at the end of the file. */
bool archive_file_read_at(const struct archive_file *file, uint64_t offset, void *bytes,
                          size_t length, size_t *received, gammafs_error *error);

/*
 * A buffer over a content_reader, so that a parser can look at bytes before it takes them. Set
 * `read` and `context`, and leave the rest zero.
 */
struct byte_stream {
    content_reader read;
    void *context;
    uint64_t position; /* the bytes consumed so far */
    uint8_t *buffer;
    size_t start;
    size_t end;
    bool ended;
};

/*
 * Shows the next bytes, which last until the next peek: at least `wanted`, unless the stream ends
 * before. `wanted` is at most a few kilobytes.
 */
bool byte_stream_peek(struct byte_stream *stream, size_t wanted, gammafs_bytes *bytes,
                      gammafs_error *error);
/* Takes bytes that the last peek has shown. */
void byte_stream_consume(struct byte_stream *stream, size_t length);
/* A content_reader whose context is a byte_stream. */
bool byte_stream_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                      gammafs_error *error);
/* Consumes all that is left, and tells whether it was nothing but zeros. */
bool byte_stream_drain(struct byte_stream *stream, bool *only_zeros, gammafs_error *error);
void byte_stream_free(struct byte_stream *stream);

#endif
