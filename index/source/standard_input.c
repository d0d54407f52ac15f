/* Reads the standard input to its end, and makes up the attributes that a pipe lacks. */
#include "source/standard_input.h"

#include "catalog/rules.h"
#include "source/common/names.h"
#include "source/compression/decompress.h"

#include <errno.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

bool standard_input_check(const gammafs_source *source, gammafs_error *error)
{
    const char *name = source_stdin_name(source);
    if (name == NULL)
        return true;
    if (source->kind != GAMMAFS_SOURCE_PATH || source->more_path_count > 0 ||
        source->path == NULL || strcmp(source->path, "-") != 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--stdin-name needs - as the only source");
    return catalog_is_name(bytes_of(name)) ||
           fail(error, GAMMAFS_ERROR_ARGUMENT,
                "'%s' cannot name a file: give --stdin-name 1 to %d bytes without a slash", name,
                GAMMAFS_MAX_NAME);
}

struct input_reader {
    const struct job *job;
    uint64_t bytes_read;
};

static bool read_input(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error)
{
    struct input_reader *reader = context;
    if (!import_read_stream(reader->job, STDIN_FILENO, source_label("-"), bytes, capacity, received,
                            error))
        return false;
    reader->bytes_read += *received;
    job_progress(reader->job, "reading", reader->bytes_read, 0);
    return true;
}

bool import_standard_input(const struct import_request *request, gammafs_error *error)
{
    const char *label = source_label("-");
    struct stat status;
    if (fstat(STDIN_FILENO, &status) != 0)
        return fail_system(error, errno, "%s", label);
    if (isatty(STDIN_FILENO))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a terminal; give a pipe or a file", label);
    /* A file that is redirected keeps its permissions, so a private dump stays private. */
    struct attributes file = {.mode = S_IFREG |
                                      (S_ISREG(status.st_mode) ? status.st_mode & 0666 : 0644),
                              .user = geteuid(),
                              .group = getegid(),
                              .mtime_seconds = time(NULL)};
    struct attributes folder = file;
    folder.mode = S_IFDIR | 0755;
    struct input_reader reader = {.job = request->job};
    if (!spool_store_stream(request->collection->spool, read_input, NULL, &reader, NULL,
                            &file.content, error) ||
        !collection_update(request->collection, request->root, &folder, error) ||
        !collection_put(request->collection, request->root,
                        bytes_of(source_stdin_name(request->source)), &file, NULL, error))
        return false;
    /* A prune would let the empty dumps of a broken command push out the good ones. */
    if (reader.bytes_read == 0)
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: it is empty; did the command before the pipe fail?", label);
    return !decompress_is_wanted(request->source) || decompress_stored(request, error);
}
