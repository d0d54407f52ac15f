/* Derives the name of a source from its path. */
#include "source/source_name.h"

#include "catalog/rules.h"
#include "source/decompress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static gammafs_bytes without_suffix(gammafs_bytes name, const char *suffix)
{
    const size_t length = strlen(suffix);
    if (name.length > length && memcmp(name.bytes + name.length - length, suffix, length) == 0)
        name.length -= length;
    return name;
}

char *source_name(const char *path, gammafs_error *error)
{
    static const char *const suffixes[] = {".tar", ".tgz", ".tbz2", ".txz", ".tzst", ".zip"};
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
    if (!S_ISDIR(status.st_mode)) {
        name = decompress_name(name);
        for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++)
            name = without_suffix(name, suffixes[index]);
    }
    char *copy = strndup((const char *)name.bytes, name.length);
    free(resolved);
    if (copy == NULL)
        fail_memory(error);
    return copy;
}
