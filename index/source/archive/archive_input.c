/* Opens an archive, and recognises its format and its compression by content. */
#include "source/archive/archive_input.h"

#include "collection/sparse.h"
#include "source/archive/tar_header.h"
#include "source/archive/zip_directory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* An empty tar is one record of zeros, and GNU tar's records have 20 blocks by default. */
    MAX_EMPTY_TAR_BYTES = 20 * TAR_BLOCK_BYTES
};

static bool read_file(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                      gammafs_error *error)
{
    struct archive_input *input = context;
    const struct job *job = input->request->job;
    while (job_continues(job, error)) {
        const ssize_t count = read(input->descriptor, bytes, capacity);
        if (count >= 0) {
            *received = (size_t)count;
            input->file_offset += *received;
            job_progress(job, "reading", input->file_offset, input->file_bytes);
            return true;
        }
        if (errno != EINTR)
            return fail_system(error, errno, "%s: cannot read", input->name);
    }
    return false;
}

/* Enough to tell an empty tar from a longer file that starts with zeros. */
static bool peek_start(const struct archive_input *input, gammafs_bytes *start,
                       gammafs_error *error)
{
    return byte_stream_peek(input->tar, MAX_EMPTY_TAR_BYTES + 1, start, error);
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

static bool fail_format(const struct archive_input *input, gammafs_bytes start,
                        gammafs_error *error)
{
    const char *detail = "";
    if (start.length == 0)
        detail = ": it is empty";
    else if (starts_with_zeros(start))
        detail = ": it starts with zeros, as a disc image does; pack a directory that holds it";
    else if (zip_has_signature(start))
        detail = " that can be read: a zip must be a regular file, and not compressed again";
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s%s", input->name,
                input->file_bytes > 0 ? "not a directory, nor a tar or zip archive"
                                      : "not a tar archive",
                detail);
}

/* A zip may follow other bytes, such as a program that extracts it. */
static bool recognise_zip(const struct archive_input *input, gammafs_bytes start, bool *is_zip,
                          gammafs_error *error)
{
    *is_zip = false;
    if (input->file_bytes == 0 || decompressor_is_compressed(input->decompressor) ||
        starts_with_zeros(start))
        return true;
    *is_zip = zip_has_signature(start);
    const struct zip_file file = {input->descriptor, input->name, input->file_bytes};
    return *is_zip || zip_ends_file(&file, is_zip, error);
}

static bool recognise(struct archive_input *input, gammafs_error *error)
{
    input->decompressor =
        decompressor_new(input->request, input->name, NULL, read_file, input, error);
    input->unpacked =
        (struct byte_stream){.read = decompressor_read, .context = input->decompressor};
    input->tar = &input->unpacked;
    gammafs_bytes start;
    if (input->decompressor == NULL || !peek_start(input, &start, error))
        return false;
    if (is_tar(start))
        return true;
    bool is_zip = false;
    if (!recognise_zip(input, start, &is_zip, error))
        return false;
    if (is_zip) {
        input->tar = NULL;
        return true;
    }
    if (start.length == 0 || starts_with_zeros(start))
        return fail_format(input, start, error);
    input->decoder = libarchive_decoder_new(input->request, input->name, LIBARCHIVE_STREAM,
                                            &input->unpacked, error);
    input->decoded =
        (struct byte_stream){.read = libarchive_decoder_read, .context = input->decoder};
    input->tar = &input->decoded;
    return input->decoder != NULL && peek_start(input, &start, error) &&
           (is_tar(start) || fail_format(input, start, error));
}

bool archive_input_open(struct archive_input *input, const struct import_request *request,
                        const char *path, gammafs_error *error)
{
    const bool is_standard = strcmp(path, "-") == 0;
    *input =
        (struct archive_input){.request = request, .name = is_standard ? "standard input" : path};
    input->descriptor = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (input->descriptor < 0)
        return fail_system(error, errno, "%s: cannot open", input->name);
    struct stat status;
    if (fstat(input->descriptor, &status) != 0)
        return fail_system(error, errno, "%s", input->name);
    if (isatty(input->descriptor))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a terminal, not an archive", input->name);
    input->file_bytes = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
    return recognise(input, error);
}

void archive_input_close(struct archive_input *input)
{
    byte_stream_free(&input->decoded);
    libarchive_decoder_free(input->decoder);
    byte_stream_free(&input->unpacked);
    decompressor_free(input->decompressor);
    if (input->descriptor >= 0)
        close(input->descriptor);
}
