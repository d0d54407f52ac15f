/* Finds the folders of --each, one component of the glob at a time, as a shell does. */
#include "catalog/cursor.h"
#include "image/image.h"
#include "query/scope/glob.h"

#include <fnmatch.h>

struct folder_search {
    const struct catalog *catalog;
    gammafs_entry under;
    struct numbers found;
};

/* Appends the directories in `directory` whose names match. */
static bool match_children(const struct catalog *catalog, gammafs_entry directory,
                           const char *component, struct numbers *matches, gammafs_error *error)
{
    struct cursor parent;
    if (!cursor_open(&parent, catalog, directory, error))
        return false;
    for (uint64_t index = 0; index < parent.children && !failed(error); index++) {
        struct cursor child;
        gammafs_bytes name;
        char text[GAMMAFS_MAX_NAME + 1];
        if (cursor_open_child(&child, &parent, index, error) && child.is_directory &&
            cursor_name(&child, &name, error) &&
            fnmatch(component, catalog_name_text(name, text), 0) == 0)
            numbers_push(matches, child.entry, error);
    }
    return !failed(error);
}

static bool match_alternative(void *context, const char *text, gammafs_error *error)
{
    struct folder_search *search = context;
    struct glob glob = {0};
    struct numbers level = {0};
    bool going = glob_compile(&glob, text, error) && numbers_push(&level, search->under, error);
    for (size_t start = 0; going && start < glob.components.length;) {
        const char *component = (const char *)glob.components.bytes + start;
        going =
            strcmp(component, "**") != 0 ||
            fail(error, GAMMAFS_ERROR_ARGUMENT,
                 "bad glob '%s': folders are matched level by level, so write * for each", text);
        struct numbers next = {0};
        for (size_t index = 0; going && index < level.count; index++)
            going = match_children(search->catalog, level.values[index], component, &next, error);
        numbers_free(&level);
        level = next;
        start += strlen(component) + 1;
    }
    if (going && glob.components.length > 0)
        numbers_append(&search->found, level.values, level.count, error);
    numbers_free(&level);
    glob_free(&glob);
    return !failed(error);
}

gammafs_status gammafs_match_folders(const gammafs_image *image, gammafs_entry under,
                                     const char *glob, gammafs_entry_function visit, void *context,
                                     gammafs_error *error)
{
    struct cursor cursor;
    struct folder_search search = {image->catalog, under, {0}};
    struct numbers *found = &search.found;
    if (cursor_begin_call(&cursor, image->catalog, under, error) &&
        glob_expand(glob, match_alternative, &search, error) &&
        (found->count > 0 || fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no folder fits '%s'",
                                  container_name(image->container), glob)))
        numbers_sort(found->values, found->count, error);
    for (size_t index = 0; index < found->count && !failed(error); index++)
        if ((index == 0 || found->values[index] != found->values[index - 1]) &&
            !visit(context, found->values[index]))
            fail_cancelled(error);
    numbers_free(found);
    return error->status;
}
