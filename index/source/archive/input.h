/* The file or pipe that holds an archive: which format it has, and a tar's bytes decompressed. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_INPUT_H
#define GAMMAFS_SOURCE_ARCHIVE_INPUT_H

#include "source/archive/common/bytes.h"
#include "source/archive/common/libarchive_decoder.h"
#include "source/common/request.h"
#include "source/compression/decompressor.h"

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

/* ---- Probing ---- */

/*
 * Tells an archive from any other file. A damaged archive counts as an archive, so that reading it
 * names the damage; so does any file with an archive's name.
 */

/* For a regular file that the user has named. A zip may follow other bytes there. */
bool archive_probe_source(const struct import_request *request, const struct archive_file *file,
                          bool *is_archive, gammafs_error *error);
/* For a file inside a source, by its first bytes alone: it must start with a member. */
bool archive_probe_start(const struct import_request *request, const struct archive_file *file,
                         bool *is_archive, gammafs_error *error);

#endif
