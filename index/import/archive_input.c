#include "import/archive_input.h"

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

bool archive_input_open(struct archive_input *input, const char *path, const struct job *job,
                        gammafs_error *error)
{
    const bool is_standard = strcmp(path, "-") == 0;
    *input = (struct archive_input){.name = is_standard ? "standard input" : path, .job = job};
    input->descriptor = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (input->descriptor < 0)
        return fail_system(error, errno, "%s: cannot open", input->name);
    if (!recognise(input, error))
        return false;
    if (input->is_zip)
        return true;
    input->block = allocate(BLOCK_BYTES, 1, error);
    if (input->block != NULL)
        input->unpacker = unpacker_new(input->name, read_file, input, job, error);
    return input->unpacker != NULL;
}

void archive_input_close(struct archive_input *input)
{
    unpacker_free(input->unpacker);
    free(input->block);
    if (input->descriptor >= 0)
        close(input->descriptor);
}

bool archive_input_next(struct archive_input *input, size_t *length, gammafs_error *error)
{
    if (!unpacker_read(input->unpacker, input->block, BLOCK_BYTES, length, error))
        return false;
    size_t end = *length;
    while (end > 0 && input->block[end - 1] == 0)
        end--;
    if (end > 0)
        input->data_end = input->offset + end;
    input->offset += *length;
    return true;
}
