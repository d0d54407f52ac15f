/* Lists the versions of one path. Equal files share a content, so no file has to be read. */
#include "catalog/snapshots.h"
#include "image/image.h"

#include <sys/stat.h>

struct version_search {
    const gammafs_image *image;
    const char *path;
    gammafs_file_version_function visit;
    void *context;
    gammafs_file_version version; /* the latest; its `file` is the root until there is one */
    uint64_t content;             /* of that version */
    bool is_open;                 /* the last snapshot had that version */
    bool follows_symlinks;
    gammafs_error broken_symlink; /* about the first symlink that led nowhere */
};

static bool end_version(struct version_search *search, gammafs_error *error)
{
    const bool was_open = search->is_open;
    search->is_open = false;
    return !was_open || search->visit(search->context, &search->version) || fail_cancelled(error);
}

/* Moves the cursor from a snapshot along the path. False if that leads nowhere, or on a failure. */
static bool find_file(struct version_search *search, struct cursor *cursor, gammafs_error *error)
{
    const struct catalog *catalog = search->image->catalog;
    const struct entry_range snapshot = {cursor->entry, cursor->end};
    if (!search->follows_symlinks)
        return cursor_follow(cursor, search->path, error) && cursor->entry >= snapshot.first &&
               cursor->entry < snapshot.end;
    gammafs_entry file = GAMMAFS_ROOT;
    uint32_t symlinks = 0;
    gammafs_error cause;
    const gammafs_status status =
        gammafs_follow_path(search->image, snapshot.first, search->path, &file, &symlinks, &cause);
    if (status == GAMMAFS_OK)
        return symlinks > 0 && cursor_open(cursor, catalog, file, error);
    if (status != GAMMAFS_ERROR_NOT_FOUND)
        *error = cause;
    else if (symlinks > 0 && !failed(&search->broken_symlink))
        search->broken_symlink = cause;
    return false;
}

static bool take_snapshot(struct version_search *search, gammafs_entry entry, gammafs_error *error)
{
    struct cursor cursor;
    if (!cursor_open(&cursor, search->image->catalog, entry, error) ||
        !find_file(search, &cursor, error) || !S_ISREG(cursor_type(&cursor, error)))
        return !failed(error) && end_version(search, error);
    const uint64_t content = cursor_content(&cursor, error);
    if (!search->is_open || content != search->content) {
        struct content bytes;
        if (!cursor_get_content(&cursor, &bytes, error) || !end_version(search, error))
            return false;
        search->version =
            (gammafs_file_version){.first = entry, .file = cursor.entry, .size = bytes.size};
        search->content = content;
        search->is_open = true;
    }
    search->version.last = entry;
    return !failed(error);
}

/* Visits the versions. True if that went well, and no snapshot had the file. */
static bool finds_none(struct version_search *search, const struct snapshots *snapshots,
                       gammafs_error *error)
{
    for (size_t index = 0; index < snapshots->count; index++)
        if (!take_snapshot(search, snapshots->items[index].entries.first, error))
            return false;
    return end_version(search, error) && search->version.file == GAMMAFS_ROOT;
}

gammafs_status gammafs_list_versions(const gammafs_image *image, gammafs_entry under,
                                     const char *path, gammafs_file_version_function visit,
                                     void *context, gammafs_error *error)
{
    struct version_search search = {
        .image = image, .path = path, .visit = visit, .context = context};
    struct snapshots snapshots = {0};
    struct cursor cursor;
    search.follows_symlinks = cursor_begin_call(&cursor, image->catalog, under, error) &&
                              snapshots_list(image->catalog, under, &snapshots, error) &&
                              snapshots_sort_by_release(&snapshots, error) &&
                              finds_none(&search, &snapshots, error);
    if (search.follows_symlinks && finds_none(&search, &snapshots, error)) {
        if (failed(&search.broken_symlink))
            *error = search.broken_symlink;
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no snapshot of %s has such a regular file", path,
             container_name(image->container));
    }
    snapshots_free(&snapshots);
    return error->status;
}

gammafs_status gammafs_get_snapshot_info(const gammafs_image *image, gammafs_entry entry,
                                         gammafs_snapshot_info *info, gammafs_error *error)
{
    struct cursor cursor;
    *info = (gammafs_snapshot_info){0};
    if (cursor_begin_call(&cursor, image->catalog, entry, error))
        cursor_snapshot_info(&cursor, info, error);
    return error->status;
}
