/* The content of one tar member, with the holes of a sparse file filled in. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_CONTENT_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_CONTENT_H

#include "source/archive/byte_stream.h"
#include "source/archive/tar_metadata.h"

/* Set `stream` and `metadata`, and leave the rest zero. */
struct tar_content {
    struct byte_stream *stream;
    const struct tar_metadata *metadata;
    uint64_t size;
    uint64_t offset;
    uint64_t stored_end;    /* where the member's bytes end in the stream, before their padding */
    struct numbers extents; /* an offset and a length for each stretch that is no hole */
    size_t next_extent;     /* an index into `extents` */
};

/* Starts on the member whose header has just been consumed, and which takes `stored_bytes`. */
bool tar_content_begin(struct tar_content *content, uint64_t stored_bytes, gammafs_error *error);
/* As a content_reader. */
bool tar_content_read(struct tar_content *content, uint8_t *bytes, size_t capacity,
                      size_t *received, gammafs_error *error);
/* As a hole_skipper. */
uint64_t tar_content_skip_hole(struct tar_content *content);
/* Moves the stream on to the next header. */
bool tar_content_skip(struct tar_content *content, gammafs_error *error);
void tar_content_free(struct tar_content *content);

#endif
