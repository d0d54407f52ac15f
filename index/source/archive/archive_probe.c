/* Opens a file as an archive on trial, and reports nothing of what it meets. */
#include "source/archive/archive_probe.h"

#include "catalog/rules.h"
#include "source/archive/archive_input.h"
#include "source/archive/tar_header.h"
#include "source/source_name.h"

#include <string.h>

enum verdict {
    VERDICT_MEMBER,  /* a tar that starts with a member */
    VERDICT_ARCHIVE, /* a zip, or an empty tar */
    VERDICT_DAMAGED, /* perhaps an archive: its start does not decompress, or has a wrong sum */
    VERDICT_NO_ARCHIVE
};

static bool try_opening(const struct import_request *request, const struct archive_file *file,
                        enum verdict *verdict, gammafs_error *error)
{
    struct job job = *request->job;
    job.observer.progress = NULL;
    const struct import_request trial = {.source = request->source, .job = &job};
    struct archive_file from_start = *file;
    from_start.is_stream = false;
    struct archive_input input;
    gammafs_error cause;
    error_clear(&cause);
    gammafs_bytes start = {0};
    if (!archive_input_open(&input, &trial, &from_start, &cause))
        *verdict = input.is_foreign ? VERDICT_NO_ARCHIVE : VERDICT_DAMAGED;
    else if (input.tar != NULL && byte_stream_peek(input.tar, TAR_BLOCK_BYTES, &start, &cause) &&
             tar_is_header(start.bytes))
        *verdict = VERDICT_MEMBER;
    else
        *verdict = VERDICT_ARCHIVE;
    archive_input_close(&input);
    if (failed(&cause) && cause.status != GAMMAFS_ERROR_INPUT)
        *error = cause;
    return !failed(error);
}

bool archive_probe_source(const struct import_request *request, const struct archive_file *file,
                          bool *is_archive, gammafs_error *error)
{
    enum verdict verdict = VERDICT_ARCHIVE;
    const bool probed = source_name_is_archive(catalog_bytes_of(basename(file->name))) ||
                        try_opening(request, file, &verdict, error);
    *is_archive = verdict != VERDICT_NO_ARCHIVE;
    return probed;
}

bool archive_probe_start(const struct import_request *request, const struct archive_file *file,
                         bool *is_archive, gammafs_error *error)
{
    uint8_t start[TAR_BLOCK_BYTES];
    size_t length = 0;
    if (!archive_file_read_at(file, 0, start, sizeof start, &length, error))
        return false;
    const enum compression kind = compression_recognise((gammafs_bytes){start, length});
    *is_archive = (length == sizeof start && tar_is_header(start)) || kind == COMPRESSION_ZIP;
    if (*is_archive || !(compression_is_common(kind) || compression_is_rare(kind)))
        return true;
    enum verdict verdict = VERDICT_NO_ARCHIVE;
    const bool probed = try_opening(request, file, &verdict, error);
    *is_archive = verdict == VERDICT_MEMBER;
    return probed;
}
