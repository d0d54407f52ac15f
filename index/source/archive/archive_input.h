/* The file or pipe that holds an archive: which format it has, and a tar's bytes decompressed. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H

#include "source/archive/libarchive_decoder.h"
#include "source/decompressor.h"

struct archive_input {
    const struct import_request *request;
    const char *name; /* for messages */
    int descriptor;
    uint64_t file_bytes; /* 0 for a pipe */
    uint64_t file_offset;
    /* One of the two streams below. NULL for a zip, which is read straight from `descriptor`. */
    struct byte_stream *tar;
    struct decompressor *decompressor;
    struct byte_stream unpacked;
    struct libarchive_decoder *decoder; /* only where `unpacked` is no tar yet */
    struct byte_stream decoded;
};

/* Refuses what is neither tar nor zip. `path` may be "-". Close the input whatever the result. */
bool archive_input_open(struct archive_input *input, const struct import_request *request,
                        const char *path, gammafs_error *error);
void archive_input_close(struct archive_input *input);

#endif
