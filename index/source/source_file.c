/* Opens a source that is no directory, and reads it as an archive or stores it as it is. */
#include "source/source_file.h"

#include "catalog/rules.h"
#include "source/archive/archive.h"
#include "source/archive/archive_probe.h"
#include "source/decompress.h"
#include "source/decompress_stored.h"
#include "source/directory_file.h"
#include "source/top_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

struct source_file {
    struct scanned_file scanned;
    struct archive_file bytes;
    bool is_archive;
};

/* The caller closes the descriptor, if there is one, whatever the result. */
static bool open_source(const struct import_request *request, struct source_file *file,
                        gammafs_error *error)
{
    const char *path = request->source->path;
    const bool is_standard = strcmp(path, "-") == 0;
    const char *name = is_standard ? "standard input" : path;
    const int descriptor = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                       : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    *file = (struct source_file){
        .scanned = {.directory = AT_FDCWD, .name = path, .path = name, .descriptor = descriptor},
        .bytes = {.name = name, .descriptor = descriptor, .is_stream = true},
        .is_archive = true};
    if (descriptor < 0)
        return fail_system(error, errno, "%s: cannot open", name);
    if (fstat(descriptor, &file->scanned.status) != 0)
        return fail_system(error, errno, "%s", name);
    if (isatty(descriptor))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a terminal, not an archive", name);
    if (!S_ISREG(file->scanned.status.st_mode))
        return true;
    file->bytes.size = (uint64_t)file->scanned.status.st_size;
    return is_standard || archive_probe_source(request, &file->bytes, &file->is_archive, error);
}

static void close_source(const struct source_file *file)
{
    if (file->scanned.descriptor >= 0)
        close(file->scanned.descriptor);
}

static bool store_file(const struct import_request *request, const struct scanned_file *file,
                       gammafs_error *error)
{
    const gammafs_bytes own_name = catalog_bytes_of(basename(file->name));
    const gammafs_bytes name =
        decompress_choose_name(request, file->path, own_name, file->status.st_size == 0, NULL);
    struct file_scanner scanner = {0};
    struct attributes attributes;
    const bool stored =
        file_scanner_attributes(&scanner, request, file, &attributes, error) &&
        file_scanner_content(&scanner, request, file, name.length < own_name.length,
                             &attributes.content, error) &&
        collection_put(request->collection, request->root, name, &attributes, NULL, error);
    file_scanner_free(&scanner);
    return stored;
}

static bool store_members(const struct import_request *request, const struct archive_file *file,
                          gammafs_error *error)
{
    if (!import_archive(request, file, error))
        return false;
    top_folder_strip(request, file->name);
    return !decompress_is_wanted(request->source) || decompress_stored(request, error);
}

bool import_file(const struct import_request *request, gammafs_error *error)
{
    struct source_file file;
    const bool imported = open_source(request, &file, error) &&
                          (file.is_archive ? store_members(request, &file.bytes, error)
                                           : store_file(request, &file.scanned, error));
    close_source(&file);
    return imported;
}

bool source_is_one_file(const struct import_request *request, bool *is_one_file,
                        gammafs_error *error)
{
    const gammafs_source *source = request->source;
    struct stat status;
    *is_one_file = false;
    /* A pipe can be opened only once. */
    if (source->kind != GAMMAFS_SOURCE_PATH || strcmp(source->path, "-") == 0 ||
        stat(source->path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    struct source_file file;
    const bool opened = open_source(request, &file, error);
    *is_one_file = opened && !file.is_archive;
    close_source(&file);
    return opened;
}
