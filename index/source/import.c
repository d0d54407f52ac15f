#include "source/import.h"

#include "source/archive/archive.h"
#include "source/directory.h"
#include "source/git/git.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

bool import_source(const struct import_request *request, gammafs_error *error)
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
