#include "source/archive/archive_input.h"

#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BLOCK_BYTES = 256 << 10
};

static bool read_file(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                      gammafs_error *error)
{
    struct archive_input *input = context;
    while (job_continues(input->job, error)) {
        const ssize_t count = read(input->descriptor, bytes, capacity);
        if (count >= 0) {
            *received = (size_t)count;
            input->file_offset += *received;
            job_progress(input->job, "reading", input->file_offset, input->file_bytes);
            return true;
        }
        if (errno != EINTR)
            return fail_system(error, errno, "%s: cannot read", input->name);
    }
    return false;
}

static bool recognise(struct archive_input *input, gammafs_error *error)
{
    struct stat status;
    if (fstat(input->descriptor, &status) != 0)
        return fail_system(error, errno, "%s", input->name);
    if (isatty(input->descriptor))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a terminal, not an archive", input->name);
    if (!S_ISREG(status.st_mode))
        return true;
    input->file_bytes = (uint64_t)status.st_size;
    uint8_t magic[4] = {0};
    size_t received = 0;
    if (!file_read_at(input->descriptor, input->name, magic, sizeof magic, 0, &received, error))
        return false;
    input->is_zip = memcmp(magic, "PK\3\4", 4) == 0 || memcmp(magic, "PK\5\6", 4) == 0;
    return true;
}

bool archive_input_fail(const struct archive_input *input, struct archive *archive,
                        const char *what, const char *member, gammafs_error *error)
{
    if (failed(&input->error) && !failed(error))
        *error = input->error;
    if (input->call->archive_errno(archive) == ENOMEM)
        return fail_memory(error);
    const char *cause = input->call->archive_error_string(archive);
    if (cause == NULL)
        cause = "libarchive gives no cause";
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s%s (%.*s)", input->name, what, member,
                (int)strcspn(cause, "\n"), cause);
}

static bool fail_filters(const struct archive_input *input, gammafs_error *error)
{
    return archive_input_fail(input, input->filters, "empty, truncated or corrupt archive", "",
                              error);
}

static la_ssize_t give_unpacked(struct archive *archive, void *context, const void **block)
{
    (void)archive;
    struct archive_input *input = context;
    size_t length = 0;
    *block = input->block;
    return unpacker_read(input->unpacker, input->block, BLOCK_BYTES, &length, &input->error)
               ? (la_ssize_t)length
               : ARCHIVE_FATAL;
}

static bool open_filters(struct archive_input *input, gammafs_error *error)
{
    const struct libarchive *call = input->call;
    struct archive *filters = input->filters = call->archive_read_new();
    if (filters == NULL)
        return fail_memory(error);
    /* Not every filter: some would start another program. */
    call->archive_read_support_filter_compress(filters);
    call->archive_read_support_filter_lz4(filters);
    call->archive_read_support_filter_lzip(filters);
    call->archive_read_support_filter_lzma(filters);
    call->archive_read_support_format_raw(filters);
    struct archive_entry *entry = NULL;
    return (call->archive_read_open(filters, input, NULL, give_unpacked, NULL) == ARCHIVE_OK &&
            call->archive_read_next_header(filters, &entry) == ARCHIVE_OK) ||
           fail_filters(input, error);
}

bool archive_input_open(struct archive_input *input, const char *path, struct libarchive *call,
                        const struct job *job, gammafs_error *error)
{
    const bool is_standard = strcmp(path, "-") == 0;
    *input = (struct archive_input){
        .name = is_standard ? "standard input" : path, .call = call, .job = job};
    input->descriptor = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (input->descriptor < 0)
        return fail_system(error, errno, "%s: cannot open", input->name);
    if (!recognise(input, error) ||
        !library_load(SONAME_ARCHIVE, ARCHIVE_FUNCTIONS(LIBRARY_NAME), call, input->name, error))
        return false;
    if (input->is_zip)
        return true;
    input->block = allocate(BLOCK_BYTES, 1, error);
    if (input->block != NULL)
        input->unpacker = unpacker_new(input->name, read_file, input, job, error);
    return input->unpacker != NULL && open_filters(input, error);
}

void archive_input_close(struct archive_input *input)
{
    if (input->filters != NULL)
        input->call->archive_read_free(input->filters);
    unpacker_free(input->unpacker);
    free(input->block);
    if (input->descriptor >= 0)
        close(input->descriptor);
}

bool archive_input_next(struct archive_input *input, const void **block, size_t *length,
                        gammafs_error *error)
{
    la_int64_t offset = 0;
    *length = 0;
    const int result = input->call->archive_read_data_block(input->filters, block, length, &offset);
    if ((result != ARCHIVE_OK && result != ARCHIVE_EOF) || failed(&input->error))
        return fail_filters(input, error);
    const uint8_t *bytes = *block;
    size_t end = *length;
    while (end > 0 && bytes[end - 1] == 0)
        end--;
    if (end > 0)
        input->data_end = (uint64_t)offset + end;
    return true;
}
