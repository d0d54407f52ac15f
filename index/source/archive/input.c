/* Opens an archive, and recognises its format and its compression by content. */
#include "source/archive/input.h"

#include "collection/sparse.h"
#include "source/archive/expansion.h"
#include "source/archive/tar/header.h"
#include "source/archive/zip/directory.h"
#include "source/common/names.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    /* An empty tar is one record of zeros, and GNU tar's records have 20 blocks by default. */
    MAX_EMPTY_TAR_BYTES = 20 * TAR_BLOCK_BYTES
};

static bool read_file(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                      gammafs_error *error)
{
    struct archive_input *input = context;
    const struct archive_file *file = input->file;
    const bool read =
        file->is_stream
            ? import_read_stream(input->request->job, file->descriptor, file->name, bytes, capacity,
                                 received, error)
            : job_continues(input->request->job, error) &&
                  archive_file_read_at(file, input->file_offset, bytes, capacity, received, error);
    if (!read)
        return false;
    input->file_offset += *received;
    job_progress(input->request->job, "reading", input->file_offset, file->size);
    return true;
}

static bool read_unpacked(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                          gammafs_error *error)
{
    const struct archive_input *input = context;
    return expansion_allows(input->request->expansion, input->unpacked.position, error) &&
           decompressor_read(input->decompressor, bytes, capacity, received, error);
}

static bool read_decoded(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error)
{
    const struct archive_input *input = context;
    return expansion_allows(input->request->expansion, input->decoded.position, error) &&
           libarchive_decoder_read(input->decoder, bytes, capacity, received, error);
}

static bool starts_with_zeros(gammafs_bytes start)
{
    return start.length >= TAR_BLOCK_BYTES && sparse_is_zero(start.bytes, TAR_BLOCK_BYTES);
}

/* A disc image starts with zeros too, which tar takes for the end marker of an empty archive. */
static bool is_tar(gammafs_bytes start)
{
    if (starts_with_zeros(start))
        return start.length <= MAX_EMPTY_TAR_BYTES && start.length % TAR_BLOCK_BYTES == 0 &&
               sparse_is_zero(start.bytes, start.length);
    return start.length >= TAR_BLOCK_BYTES && tar_is_header(start.bytes);
}

/* POSIX's or GNU's, each with its version. */
static bool has_tar_magic(gammafs_bytes start)
{
    static const char posix[] = {'u', 's', 't', 'a', 'r', 0, '0', '0'};
    const struct tar_header *header = (const void *)start.bytes;
    return start.length >= TAR_BLOCK_BYTES &&
           (tar_is_gnu(header) || memcmp(header->magic, posix, sizeof posix) == 0);
}

static bool fail_format(struct archive_input *input, gammafs_bytes start, gammafs_error *error)
{
    if (has_tar_magic(start))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: corrupt archive: its first header is damaged",
                    input->file->name);
    const char *detail = "";
    if (start.length == 0)
        detail = input->tar->position == 0 ? ": it is empty" : ": it holds only zeros";
    else if (starts_with_zeros(start))
        detail = ": it starts with zeros; --ignore-zeros reads on";
    else if (zip_has_signature(start))
        detail = " that can be read: a zip must be a regular file, and not compressed again";
    input->is_foreign = true;
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s%s", input->file->name,
                input->file->size > 0 ? "not a tar or zip archive" : "not a tar archive", detail);
}

/* With --ignore-zeros, a tar may start with the end marker of an empty one. */
static bool find_start(const struct archive_input *input, gammafs_bytes *start,
                       gammafs_error *error)
{
    /* This is far enough to tell an empty tar from a longer file that starts with zeros. */
    if (!byte_stream_peek(input->tar, MAX_EMPTY_TAR_BYTES + 1, start, error))
        return false;
    if (!input->request->source->ignore_zeros || is_tar(*start))
        return true;
    while (starts_with_zeros(*start)) {
        byte_stream_consume(input->tar, TAR_BLOCK_BYTES);
        if (!byte_stream_peek(input->tar, TAR_BLOCK_BYTES, start, error))
            return false;
    }
    return true;
}

/* A zip may follow other bytes, such as a program that extracts it. */
static bool recognise_zip(const struct archive_input *input, gammafs_bytes start, bool *is_zip,
                          gammafs_error *error)
{
    *is_zip = false;
    if (input->file->size == 0 || decompressor_is_compressed(input->decompressor))
        return true;
    *is_zip = zip_has_signature(start);
    return *is_zip || zip_ends_file(input->file, is_zip, error);
}

/*
 * Tries the compressions that only libarchive reads. libarchive also guesses at lzma with unusual
 * settings, and a guess that fails is no sign of damage.
 */
static bool recognise_decoded(struct archive_input *input, gammafs_bytes start,
                              gammafs_error *error)
{
    const bool is_guess = !compression_is_rare(compression_recognise(start));
    input->decoder = libarchive_decoder_new(input->request, input->file->name, LIBARCHIVE_STREAM,
                                            &input->unpacked, error);
    input->decoded = (struct byte_stream){.read = read_decoded, .context = input};
    input->tar = &input->decoded;
    if (input->decoder != NULL && find_start(input, &start, error))
        return is_tar(start) || fail_format(input, start, error);
    input->is_foreign = is_guess && !decompressor_is_compressed(input->decompressor);
    return false;
}

bool archive_input_open(struct archive_input *input, const struct import_request *request,
                        const struct archive_file *file, gammafs_error *error)
{
    *input = (struct archive_input){.request = request,
                                    .file = file,
                                    .tar = &input->unpacked,
                                    .unpacked = {.read = read_unpacked, .context = input}};
    input->decompressor = decompressor_new(request, file->name, NULL, read_file, input, error);
    gammafs_bytes start;
    if (input->decompressor == NULL || !find_start(input, &start, error))
        return false;
    if (is_tar(start))
        return true;
    if (start.length == 0 || starts_with_zeros(start) || input->unpacked.position > 0)
        return fail_format(input, start, error);
    bool is_zip = false;
    if (!recognise_zip(input, start, &is_zip, error))
        return false;
    if (is_zip)
        input->tar = NULL;
    return is_zip || recognise_decoded(input, start, error);
}

void archive_input_close(struct archive_input *input)
{
    byte_stream_free(&input->decoded);
    libarchive_decoder_free(input->decoder);
    byte_stream_free(&input->unpacked);
    decompressor_free(input->decompressor);
}

/* ---- Probing ---- */

/* A probe opens a file as an archive on trial, and reports nothing of what it meets. */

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
    return !failed(&cause) || cause.status == GAMMAFS_ERROR_INPUT || fail_with(error, &cause);
}

bool archive_probe_source(const struct import_request *request, const struct archive_file *file,
                          bool *is_archive, gammafs_error *error)
{
    enum verdict verdict = VERDICT_ARCHIVE;
    const bool probed = source_name_is_archive(bytes_of(basename(file->name))) ||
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
