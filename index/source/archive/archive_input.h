/* The file or pipe that holds an archive: which format it has, and a tar's bytes decompressed. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H

#include "source/archive/archive_file.h"
#include "source/archive/libarchive_decoder.h"
#include "source/decompressor.h"

struct archive_input {
    const struct import_request *request;
    const struct archive_file *file;
    uint64_t file_offset;
    bool is_foreign; /* it was refused as no archive at all, and not as a damaged one */
    /* One of the two streams below. NULL for a zip, which is read straight from `file`. */
    struct byte_stream *tar;
    struct decompressor *decompressor;
    struct byte_stream unpacked;
    struct libarchive_decoder *decoder; /* only where `unpacked` is no tar yet */
    struct byte_stream decoded;
};

/* Refuses what is neither tar nor zip. Close the input whatever the result. */
bool archive_input_open(struct archive_input *input, const struct import_request *request,
                        const struct archive_file *file, gammafs_error *error);
void archive_input_close(struct archive_input *input);

#endif
