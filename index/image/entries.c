/* The public functions that move through the tree, and that describe or read one entry. */
#include "catalog/annex.h"
#include "catalog/difference.h"
#include "catalog/snapshots.h"
#include "image/image.h"
#include "support/bits.h"
#include "support/memory.h"

#include <sys/stat.h>

/* ---- Moving through the tree ---- */

gammafs_status gammafs_get_name(const gammafs_image *image, gammafs_entry entry,
                                gammafs_bytes *name, gammafs_error *error)
{
    struct cursor cursor;
    *name = bytes_of("");
    if (cursor_begin_call(&cursor, image->catalog, entry, error))
        cursor_name(&cursor, name, error);
    return error->status;
}

gammafs_status gammafs_get_child(const gammafs_image *image, gammafs_entry directory,
                                 uint64_t index, gammafs_entry *child, gammafs_error *error)
{
    struct cursor cursor;
    if (!cursor_begin_call(&cursor, image->catalog, directory, error))
        return error->status;
    if (index < cursor.children)
        *child = cursor_child(&cursor, index, error);
    else
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such child");
    return error->status;
}

static gammafs_status not_found(const gammafs_image *image, const char *path, gammafs_error *error)
{
    fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no such file or directory in %s", path,
         container_name(image->container));
    return error->status;
}

gammafs_status gammafs_lookup(const gammafs_image *image, gammafs_entry directory, const char *name,
                              gammafs_entry *child, gammafs_error *error)
{
    struct cursor cursor;
    if (cursor_begin_call(&cursor, image->catalog, directory, error) &&
        cursor_find_child(&cursor, bytes_of(name), child, error))
        return GAMMAFS_OK;
    return not_found(image, name, error);
}

gammafs_status gammafs_get_path(const gammafs_image *image, gammafs_entry base, gammafs_entry entry,
                                char **path, gammafs_error *error)
{
    struct buffer buffer = {0};
    if (!catalog_begin_call(image->catalog, base, error) ||
        !catalog_append_path(image->catalog, base, entry, &buffer, error) ||
        !append_bytes(&buffer, "", 1, error))
        buffer_free(&buffer);
    *path = (char *)buffer.bytes;
    return error->status;
}

gammafs_status gammafs_has_name(const gammafs_image *image, const char *name, bool *found,
                                gammafs_error *error)
{
    error_clear(error);
    *found = catalog_has_name(image->catalog, bytes_of(name), error);
    return error->status;
}

gammafs_status gammafs_list_snapshots_under(const gammafs_image *image, gammafs_entry under,
                                            gammafs_snapshot_function visit, void *context,
                                            gammafs_error *error)
{
    struct cursor folder;
    if (cursor_begin_call(&folder, image->catalog, under, error) &&
        (folder.is_directory ||
         fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: only a folder has snapshots",
              container_name(image->container))))
        snapshots_measure(&folder, visit, context, error);
    return error->status;
}

gammafs_status gammafs_list_snapshots(const gammafs_image *image, gammafs_snapshot_function visit,
                                      void *context, gammafs_error *error)
{
    return gammafs_list_snapshots_under(image, GAMMAFS_ROOT, visit, context, error);
}

gammafs_status gammafs_diff(const gammafs_image *image, gammafs_entry before, gammafs_entry after,
                            const gammafs_diff_options *options, gammafs_change_function visit,
                            void *context, gammafs_error *error)
{
    const gammafs_diff_options given = options != NULL ? *options : (gammafs_diff_options){0};
    const struct job job = {.threads = 1, .observer = given.observer};
    const struct difference_request request = {
        .compares_times = given.times, .job = &job, .visit = visit, .context = context};
    struct cursor first;
    struct cursor second;
    if (cursor_begin_call(&first, image->catalog, before, error) &&
        cursor_begin_call(&second, image->catalog, after, error))
        catalog_difference(&first, &second, &request, error);
    return error->status;
}

/* ---- One entry ---- */

gammafs_status gammafs_get_stat(const gammafs_image *image, gammafs_entry entry, gammafs_stat *stat,
                                gammafs_error *error)
{
    struct cursor cursor;
    stat->lost = 0;
    if (cursor_begin_call(&cursor, image->catalog, entry, error))
        cursor_stat(&cursor, stat, error);
    return error->status;
}

static bool begin_typed_call(const gammafs_image *image, gammafs_entry entry, uint32_t type,
                             const char *type_name, struct cursor *cursor, gammafs_error *error)
{
    return cursor_begin_call(cursor, image->catalog, entry, error) &&
           (cursor_type(cursor, error) == type ||
            fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: entry %" PRIu64 " is no %s",
                 container_name(image->container), entry, type_name));
}

gammafs_status gammafs_get_link_target(const gammafs_image *image, gammafs_entry entry,
                                       gammafs_bytes *target, gammafs_error *error)
{
    struct cursor cursor;
    if (begin_typed_call(image, entry, S_IFLNK, "symlink", &cursor, error))
        cursor_link_target(&cursor, target, error);
    return error->status;
}

gammafs_status gammafs_get_xattr(const gammafs_image *image, gammafs_entry entry, uint32_t index,
                                 gammafs_bytes *name, gammafs_bytes *value, gammafs_error *error)
{
    struct cursor cursor;
    if (cursor_begin_call(&cursor, image->catalog, entry, error))
        cursor_xattr(&cursor, index, name, value, error);
    return error->status;
}

/* Gives the number of bytes read. The caller checks `error`. */
static size_t read_file(const gammafs_image *image, const struct cursor *file, uint64_t offset,
                        void *buffer, size_t length, gammafs_error *error)
{
    struct content content;
    if (!cursor_get_content(file, &content, error))
        return 0;
    length = minimum(length, excess(content.size, offset));
    return length > 0 && content_read(image->contents, &content, offset, length, buffer, error)
               ? length
               : 0;
}

gammafs_status gammafs_read(const gammafs_image *image, gammafs_entry entry, uint64_t offset,
                            void *buffer, size_t length, size_t *received, gammafs_error *error)
{
    struct cursor cursor;
    *received = 0;
    if (begin_typed_call(image, entry, S_IFREG, "regular file", &cursor, error))
        *received = read_file(image, &cursor, offset, buffer, length, error);
    return error->status;
}

gammafs_status gammafs_read_message(const gammafs_image *image, gammafs_entry snapshot,
                                    uint64_t offset, void *buffer, size_t length, size_t *received,
                                    gammafs_error *error)
{
    struct cursor cursor;
    *received = 0;
    if (cursor_begin_call(&cursor, image->catalog, snapshot, error) &&
        annex_find_messages(image->catalog, snapshot, &cursor, error) && !cursor.is_directory)
        *received = read_file(image, &cursor, offset, buffer, length, error);
    else
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s holds no commit message for entry %" PRIu64,
             container_name(image->container), snapshot);
    return error->status;
}

gammafs_status gammafs_find_data(const gammafs_image *image, gammafs_entry entry, uint64_t offset,
                                 uint64_t *start, uint64_t *end, gammafs_error *error)
{
    struct content content;
    struct cursor cursor;
    struct interval data = {0};
    if (begin_typed_call(image, entry, S_IFREG, "regular file", &cursor, error) &&
        cursor_get_content(&cursor, &content, error))
        data = content_find_data(&content, offset, error);
    *start = data.start;
    *end = data.end;
    return error->status;
}
