/* Derives the name of a source from its path, and builds paths. */
#include "source/common/names.h"

#include "catalog/rules.h"
#include "support/compression.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

/* An archive may have several suffixes, as x.tgz.gz does, or only that of its compression. */
gammafs_bytes source_name_stem(gammafs_bytes name)
{
    gammafs_bytes stem = source_name_is_archive(name) ? name : compression_plain_name(name);
    while (source_name_is_archive(stem))
        stem.length -= compression_archive_suffix(stem);
    return catalog_is_name(stem) ? stem : name;
}

bool source_name_is_archive(gammafs_bytes name)
{
    return compression_archive_suffix(name) > 0;
}

char *source_name(const char *path, gammafs_error *error)
{
    struct stat status;
    if (strcmp(path, "-") == 0) {
        fail(error, GAMMAFS_ERROR_ARGUMENT, "a stream has no name: give one with --as");
        return NULL;
    }
    char *resolved = stat(path, &status) == 0 ? realpath(path, NULL) : NULL;
    if (resolved == NULL) {
        fail_system(error, errno, "%s", path);
        return NULL;
    }
    /* The name as it was typed, unless that is "." or the like. */
    size_t length = strlen(path);
    while (length > 0 && path[length - 1] == '/')
        length--;
    const char *slash = memrchr(path, '/', length);
    const char *start = slash == NULL ? path : slash + 1;
    gammafs_bytes name = {(const uint8_t *)start, length - (size_t)(start - path)};
    if (!catalog_is_name(name))
        name = bytes_of(basename(resolved));
    char *copy = strndup((const char *)name.bytes, name.length);
    free(resolved);
    if (copy == NULL)
        fail_memory(error);
    return copy;
}

bool path_set(struct buffer *path, size_t length, gammafs_bytes name, gammafs_error *error)
{
    path->length = length;
    if ((length > 0 && !append_bytes(path, "/", 1, error)) ||
        !append_bytes(path, name.bytes, name.length, error) || !append_bytes(path, "", 1, error))
        return false;
    path->length--;
    return true;
}
