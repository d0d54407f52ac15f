/* Chooses the importer for a source, and reports what an importer leaves out. */
#include "source/import.h"

#include "collection/nodes.h"
#include "source/archive/archive.h"
#include "source/decompress.h"
#include "source/directory.h"
#include "source/git/git.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum {
    MAX_MESSAGE_BYTES = 2 * PATH_MAX /* a path, and as much again for the words around it */
};

static bool run_importer(const struct import_request *request, gammafs_error *error)
{
    const gammafs_source *source = request->source;
    if (source->path == NULL ||
        (source->kind != GAMMAFS_SOURCE_PATH && source->kind != GAMMAFS_SOURCE_GIT))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "a source needs a known kind and a path");
    if (source->kind == GAMMAFS_SOURCE_GIT)
        return import_git(request, error);
    if (strcmp(source->path, "-") == 0)
        return import_archive(request, error);
    struct stat status;
    if (stat(source->path, &status) != 0)
        return fail_system(error, errno, "%s", source->path);
    return S_ISDIR(status.st_mode) ? import_directory(request, error)
                                   : import_archive(request, error);
}

bool import_source(const struct import_request *request, gammafs_error *error)
{
    const collection_node first = collection_node_count(request->collection);
    return run_importer(request, error) &&
           (!request->source->decompress || decompress_retarget_symlinks(request, first, error));
}

void import_report_omission(const struct import_request *request, enum omission kind,
                            const char *format, ...)
{
    char message[MAX_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    job_notice(request->job, "%s", message);
    collection_count_omission(request->collection, kind);
}
