/* Opens the file or pipe that holds an archive: tells tar from zip, and decompresses a tar. */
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
    bool is_foreign; /* opening failed because it is no archive, and not from damage */
    /* `unpacked` or `decoded`. NULL for a zip, which is read straight from `file`. */
    struct byte_stream *tar;
    struct decompressor *decompressor;
    struct byte_stream unpacked;
    /* For a rare compression, this turns `unpacked` into `decoded`. Otherwise NULL. */
    struct libarchive_decoder *decoder;
    struct byte_stream decoded;
};

/* Refuses what is neither tar nor zip. Close the input whatever the result. */
bool archive_input_open(struct archive_input *input, const struct import_request *request,
                        const struct archive_file *file, gammafs_error *error);
void archive_input_close(struct archive_input *input);

/* ---- Probing ---- */

/*
 * These tell an archive from any other file. A damaged archive counts as an archive, so that
 * reading it names the damage. So does any file with an archive's name.
 */

/* For a regular file that the user has named. There, a zip may follow other bytes. */
bool archive_probe_source(const struct import_request *request, const struct archive_file *file,
                          bool *is_archive, gammafs_error *error);
/* For a file inside a source. Only its first bytes count, which must be those of a member. */
bool archive_probe_start(const struct import_request *request, const struct archive_file *file,
                         bool *is_archive, gammafs_error *error);

#endif
