/* Matches the globs of --exclude against paths, by the rules of tar. */
#include "source/exclude.h"

#include <fnmatch.h>
#include <limits.h>
#include <string.h>

static bool glob_matches(const char *glob, const char *path)
{
    const bool anchored = strncmp(glob, "./", 2) == 0;
    if (anchored)
        return fnmatch(glob + 2, path, FNM_LEADING_DIR) == 0;
    while (fnmatch(glob, path, FNM_LEADING_DIR) != 0) {
        path = strchr(path, '/');
        if (path == NULL)
            return false;
        path++;
    }
    return true;
}

bool import_excludes(const gammafs_source *source, const char *relative_path)
{
    for (size_t index = 0; index < source->exclude_count; index++) {
        const char *glob = source->excludes[index];
        size_t length = strlen(glob);
        /* A shell completes the name of a folder with a slash. */
        char trimmed[PATH_MAX];
        if (length > 1 && length < sizeof trimmed && glob[--length] == '/') {
            memcpy(trimmed, glob, length);
            trimmed[length] = '\0';
            glob = trimmed;
        }
        if (glob_matches(glob, relative_path))
            return true;
    }
    return false;
}
