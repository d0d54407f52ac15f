/* Derives the name of a source from its path. */
#include "source/source_name.h"

#include "catalog/rules.h"
#include "source/decompress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

static gammafs_bytes without_suffix(gammafs_bytes name, const char *suffix)
{
    const size_t length = strlen(suffix);
    if (name.length > length && memcmp(name.bytes + name.length - length, suffix, length) == 0)
        name.length -= length;
    return name;
}

gammafs_bytes source_name_stem(gammafs_bytes name)
{
    static const char *const suffixes[] = {".tar", ".tgz", ".tbz2", ".txz", ".tzst", ".zip"};
    gammafs_bytes stem = decompress_name(name);
    for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++)
        stem = without_suffix(stem, suffixes[index]);
    return catalog_is_name(stem) ? stem : name;
}

static bool has_suffix(gammafs_bytes name, const char *suffix)
{
    const size_t length = strlen(suffix);
    return name.length > length &&
           strncasecmp((const char *)name.bytes + name.length - length, suffix, length) == 0;
}

bool source_name_is_archive(gammafs_bytes name)
{
    static const char *const suffixes[] = {".tgz", ".tbz",    ".tbz2",    ".txz",      ".tzst",
                                           ".zip", ".tar.lz", ".tar.lz4", ".tar.lzma", ".tar.Z"};
    for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++)
        if (has_suffix(name, suffixes[index]))
            return true;
    return has_suffix(decompress_name(name), ".tar");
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
        name = catalog_bytes_of(basename(resolved));
    char *copy = strndup((const char *)name.bytes, name.length);
    free(resolved);
    if (copy == NULL)
        fail_memory(error);
    return copy;
}
