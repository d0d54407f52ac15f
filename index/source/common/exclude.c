/* Matches the globs of --exclude against paths, by the rules of tar. */
#include "source/common/exclude.h"

#include "source/common/request.h"
#include "support/memory.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct exclusion {
    const char *given;
    char *glob; /* without the slash with which a shell completes the name of a folder */
    bool is_path;
    /* The glob matches the path of every source, as doc/html does for /usr/doc/html/v1. */
    bool covers_sources;
    _Atomic bool has_spared_source;
    _Atomic bool has_matched;
};

static bool matches_anywhere(const char *glob, const char *path)
{
    while (fnmatch(glob, path, FNM_LEADING_DIR) != 0) {
        path = strchr(path, '/');
        if (path == NULL)
            return false;
        path++;
    }
    return true;
}

static bool matches_inside(const char *glob, const char *path)
{
    return strncmp(glob, "./", 2) == 0 ? fnmatch(glob + 2, path, FNM_LEADING_DIR) == 0
                                       : matches_anywhere(glob, path);
}

static size_t without_final_slashes(const char *path)
{
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    return length;
}

/* Whether the glob matches a source's own path. One that is too long for `top` cannot be opened. */
static bool matches_top(const struct exclusion *exclusion, const char *path)
{
    char top[PATH_MAX];
    (void)snprintf(top, sizeof top, "%.*s", (int)without_final_slashes(path), path);
    return exclusion->is_path && matches_anywhere(exclusion->glob, top);
}

bool exclusions_start(struct exclusions *exclusions, const gammafs_source *source,
                      gammafs_error *error)
{
    *exclusions = (struct exclusions){
        .items = allocate_zeroed(source->exclude_count + 1, sizeof *exclusions->items, error)};
    if (exclusions->items == NULL)
        return false;
    for (; exclusions->count < source->exclude_count; exclusions->count++) {
        struct exclusion *exclusion = &exclusions->items[exclusions->count];
        exclusion->given = source->excludes[exclusions->count];
        exclusion->glob = strndup(exclusion->given, without_final_slashes(exclusion->given));
        if (exclusion->glob == NULL)
            return fail_memory(error);
        exclusion->is_path = strchr(exclusion->glob, '/') != NULL;
        exclusion->covers_sources = true;
        for (size_t index = 0; index < source_path_count(source); index++)
            exclusion->covers_sources &= matches_top(exclusion, source_path(source, index));
    }
    return true;
}

void exclusions_free(struct exclusions *exclusions)
{
    for (size_t index = 0; index < exclusions->count; index++)
        free(exclusions->items[index].glob);
    free(exclusions->items);
}

static bool matches_as_spelt(struct exclusion *exclusion, const char *top, const char *path,
                             gammafs_error *error)
{
    if (!exclusion->is_path || *top == '\0')
        return false;
    /* Such a glob would exclude everything, so paths are spelt as `tar -C SOURCE .` spells them. */
    if (exclusion->covers_sources && matches_top(exclusion, top)) {
        exclusion->has_spared_source = true;
        top = ".";
    }
    const size_t length = without_final_slashes(top);
    char *spelt = NULL;
    if (asprintf(&spelt, "%.*s%s%s", (int)length, top, top[length - 1] == '/' ? "" : "/", path) < 0)
        return !fail_memory(error);
    const bool matches = matches_anywhere(exclusion->glob, spelt);
    free(spelt);
    return matches;
}

/* This function and the next try every glob, so that none that matches is reported as idle. */
bool exclusions_match(const struct exclusions *exclusions, const char *top, const char *path,
                      gammafs_error *error)
{
    bool matches = false;
    for (size_t index = 0; index < exclusions->count; index++) {
        struct exclusion *exclusion = &exclusions->items[index];
        if (matches_inside(exclusion->glob, path) || matches_as_spelt(exclusion, top, path, error))
            exclusion->has_matched = matches = true;
    }
    return matches;
}

bool exclusions_match_source(const struct exclusions *exclusions, const char *path,
                             const char *name)
{
    bool matches = false;
    for (size_t index = 0; index < exclusions->count; index++) {
        struct exclusion *exclusion = &exclusions->items[index];
        if (matches_inside(exclusion->glob, name) ||
            (!exclusion->covers_sources && matches_top(exclusion, path)))
            exclusion->has_matched = matches = true;
    }
    return matches;
}

void exclusions_report(const struct exclusions *exclusions, const struct job *job)
{
    for (size_t index = 0; index < exclusions->count; index++) {
        const struct exclusion *exclusion = &exclusions->items[index];
        if (exclusion->has_spared_source)
            job_notice(job,
                       "--exclude '%s' matches the source's own path, so tar would store nothing; "
                       "it applies only inside the source",
                       exclusion->given);
        /* A glob such as *.o is a standing rule. An empty one comes from an unset variable. */
        if (!exclusion->has_matched &&
            (strchr(exclusion->given, '/') != NULL || *exclusion->given == '\0'))
            job_advise(job, "--exclude '%s' has no effect: it matches nothing that was read",
                       exclusion->given);
    }
}
