/* Feeds a stream to libarchive, and checks that it has used all of it. */
#include "source/archive/common/libarchive_decoder.h"

#include "source/sonames.h"
#include "support/library.h"

#include <archive.h>
#include <errno.h>
#include <stdlib.h>

/* clang-format off */
#define ARCHIVE_FUNCTIONS(each)                                                                    \
    each(archive_errno) each(archive_error_string) each(archive_filter_bytes)                      \
    each(archive_read_data) each(archive_read_free) each(archive_read_new)                         \
    each(archive_read_next_header) each(archive_read_open)                                         \
    each(archive_read_support_filter_compress) each(archive_read_support_filter_lz4)               \
    each(archive_read_support_filter_lzip) each(archive_read_support_filter_lzma)                  \
    each(archive_read_support_format_raw) each(archive_read_support_format_zip_streamable)
/* clang-format on */

struct libarchive_decoder {
    struct {
        ARCHIVE_FUNCTIONS(LIBRARY_POINTER)
    } call;
    const struct import_request *request;
    const char *name;
    enum libarchive_input kind;
    struct byte_stream *input;
    gammafs_error input_error;
    uint64_t data_end; /* past the last byte of the input so far that is not 0 */
    struct archive *archive;
    bool ended;
};

static la_ssize_t give_input(struct archive *archive, void *context, const void **block)
{
    (void)archive;
    struct libarchive_decoder *decoder = context;
    gammafs_bytes next;
    if (!byte_stream_peek(decoder->input, 1, &next, &decoder->input_error))
        return ARCHIVE_FATAL;
    size_t end = next.length;
    while (end > 0 && next.bytes[end - 1] == 0)
        end--;
    if (end > 0)
        decoder->data_end = decoder->input->position + end;
    byte_stream_consume(decoder->input, next.length);
    *block = next.bytes;
    return (la_ssize_t)next.length;
}

static bool fail_decoding(const struct libarchive_decoder *decoder, gammafs_error *error)
{
    if (failed(&decoder->input_error))
        return fail_with(error, &decoder->input_error);
    if (decoder->call.archive_errno(decoder->archive) == ENOMEM)
        return fail_memory(error);
    const char *cause = decoder->call.archive_error_string(decoder->archive);
    if (cause == NULL)
        cause = "libarchive gives no cause";
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: truncated or corrupt compressed data (%.*s)",
                decoder->name, (int)strcspn(cause, "\n"), cause);
}

static bool start(struct libarchive_decoder *decoder, gammafs_error *error)
{
    struct archive *archive = decoder->archive = decoder->call.archive_read_new();
    if (archive == NULL)
        return fail_memory(error);
    if (decoder->kind == LIBARCHIVE_ZIP_MEMBER) {
        decoder->call.archive_read_support_format_zip_streamable(archive);
    } else {
        /* Not every filter: some would start another program. */
        decoder->call.archive_read_support_filter_compress(archive);
        decoder->call.archive_read_support_filter_lz4(archive);
        decoder->call.archive_read_support_filter_lzip(archive);
        decoder->call.archive_read_support_filter_lzma(archive);
        decoder->call.archive_read_support_format_raw(archive);
    }
    struct archive_entry *entry = NULL;
    return (decoder->call.archive_read_open(archive, decoder, NULL, give_input, NULL) ==
                ARCHIVE_OK &&
            decoder->call.archive_read_next_header(archive, &entry) == ARCHIVE_OK) ||
           fail_decoding(decoder, error);
}

struct libarchive_decoder *libarchive_decoder_new(const struct import_request *request,
                                                  const char *name, enum libarchive_input kind,
                                                  struct byte_stream *input, gammafs_error *error)
{
    struct libarchive_decoder *decoder = allocate(1, sizeof *decoder, error);
    if (decoder == NULL)
        return NULL;
    *decoder =
        (struct libarchive_decoder){.request = request, .name = name, .kind = kind, .input = input};
    if (library_load(SONAME_ARCHIVE, ARCHIVE_FUNCTIONS(LIBRARY_NAME), &decoder->call, name,
                     error) &&
        start(decoder, error))
        return decoder;
    libarchive_decoder_free(decoder);
    return NULL;
}

void libarchive_decoder_free(struct libarchive_decoder *decoder)
{
    if (decoder != NULL && decoder->archive != NULL)
        decoder->call.archive_read_free(decoder->archive);
    free(decoder);
}

/* libarchive ends a stream without a word at the first bytes that start no further frame. */
static bool check_rest(struct libarchive_decoder *decoder, gammafs_error *error)
{
    const uint64_t used = (uint64_t)decoder->call.archive_filter_bytes(decoder->archive, -1);
    bool only_zeros = true;
    if (!byte_stream_drain(decoder->input, &only_zeros, error))
        return false;
    if (!only_zeros || decoder->data_end > used)
        import_report_omission(decoder->request, OMITTED_DATA,
                               "%s: data after the end of the compressed stream is left out",
                               decoder->name);
    return true;
}

bool libarchive_decoder_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                             gammafs_error *error)
{
    struct libarchive_decoder *decoder = context;
    *received = 0;
    if (decoder->ended)
        return true;
    if (!job_continues(decoder->request->job, error))
        return false;
    const la_ssize_t length = decoder->call.archive_read_data(decoder->archive, bytes, capacity);
    if (length < 0 || failed(&decoder->input_error))
        return fail_decoding(decoder, error);
    *received = (size_t)length;
    decoder->ended = length == 0;
    return !decoder->ended || decoder->kind != LIBARCHIVE_STREAM || check_rest(decoder, error);
}
