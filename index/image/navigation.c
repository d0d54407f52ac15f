/* The public functions that move through the tree. */
#include "catalog/reader.h"
#include "content/contents.h"
#include "image/image.h"

#include <stdlib.h>
#include <sys/stat.h>

gammafs_status gammafs_get_name(const gammafs_image *image, gammafs_entry entry,
                                gammafs_bytes *name, gammafs_error *error)
{
    struct place place;
    *name = catalog_bytes_of("");
    if (catalog_begin_call(image->catalog, entry, &place, error) && entry != GAMMAFS_ROOT)
        catalog_item_name(image->catalog, place.item, name, error);
    return error->status;
}

gammafs_status gammafs_get_child(const gammafs_image *image, gammafs_entry directory,
                                 uint64_t index, gammafs_entry *child, gammafs_error *error)
{
    struct place place;
    if (!catalog_begin_call(image->catalog, directory, &place, error))
        return error->status;
    if (index < place.children)
        *child = place_child(image->catalog, &place, index);
    else
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such child");
    return error->status;
}

typedef bool (*name_reader)(const struct catalog *catalog, uint64_t number, gammafs_bytes *name,
                            gammafs_error *error);

/* Searches `count` names in path order from `first` on. Gives `count` when none is equal. */
static uint64_t search_names(const struct catalog *catalog, name_reader read, uint64_t first,
                             uint64_t count, gammafs_bytes wanted, gammafs_error *error)
{
    uint64_t low = 0;
    uint64_t high = count;
    gammafs_bytes name;
    while (low < high) {
        const uint64_t middle = low + (high - low) / 2;
        if (!read(catalog, first + middle, &name, error))
            break;
        const int order = catalog_compare_names(wanted, name);
        if (order == 0)
            return middle;
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return count;
}

/* Whether the directory has such a child. The caller reports its absence, unless `error` is set. */
static bool find_child(const struct catalog *catalog, const struct place *directory,
                       gammafs_bytes name, gammafs_entry *child, gammafs_error *error)
{
    const uint64_t index = search_names(catalog, catalog_item_name, directory->first_child_item,
                                        directory->children, name, error);
    if (index == directory->children)
        return false;
    *child = place_child(catalog, directory, index);
    return true;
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
    struct place place;
    if (catalog_begin_call(image->catalog, directory, &place, error) &&
        find_child(image->catalog, &place, catalog_bytes_of(name), child, error))
        return GAMMAFS_OK;
    return not_found(image, name, error);
}

gammafs_status gammafs_resolve(const gammafs_image *image, const char *path, gammafs_entry *entry,
                               gammafs_error *error)
{
    struct place place;
    bool found = catalog_begin_call(image->catalog, GAMMAFS_ROOT, &place, error);
    for (const char *rest = path + strspn(path, "/"); found && *rest != '\0';
         rest += strspn(rest, "/")) {
        const gammafs_bytes name = {(const uint8_t *)rest, strcspn(rest, "/")};
        gammafs_entry next = place.entry;
        if (name.length == 2 && strncmp(rest, "..", 2) == 0)
            next = place.parent;
        else if (name.length != 1 || *rest != '.')
            found = find_child(image->catalog, &place, name, &next, error);
        rest += name.length;
        found = found && place_find(image->catalog, next, &place, error) &&
                (place.is_directory || *rest == '\0');
    }
    if (!found)
        return not_found(image, path, error);
    *entry = place.entry;
    return GAMMAFS_OK;
}

gammafs_status gammafs_get_path(const gammafs_image *image, gammafs_entry base, gammafs_entry entry,
                                char **path, gammafs_error *error)
{
    struct place place;
    struct buffer buffer = {0};
    if (!catalog_begin_call(image->catalog, base, &place, error) ||
        !catalog_append_path(image->catalog, base, entry, &buffer, error) ||
        !buffer_append(&buffer, "", 1, error))
        buffer_free(&buffer);
    *path = (char *)buffer.bytes;
    return error->status;
}

gammafs_status gammafs_has_name(const gammafs_image *image, const char *name, bool *found,
                                gammafs_error *error)
{
    error_clear(error);
    const uint64_t count = image->catalog->names.starts.count - 1;
    *found = search_names(image->catalog, catalog_name_at, 0, count, catalog_bytes_of(name),
                          error) < count;
    return error->status;
}

static bool count_file(const gammafs_image *image, gammafs_entry entry, bool *seen,
                       gammafs_snapshot *snapshot, gammafs_error *error)
{
    const uint64_t number = catalog_content(image->catalog, entry, error);
    if (number == CONTENT_NONE) {
        snapshot->files += S_ISREG(catalog_mode(image->catalog, entry, error));
        return !failed(error);
    }
    struct content content;
    if (!content_get(image->contents, number, &content, error))
        return false;
    snapshot->files++;
    snapshot->bytes += content.size;
    if (!seen[number]) {
        seen[number] = true;
        snapshot->new_files++;
        snapshot->new_bytes += content.size;
    }
    return true;
}

gammafs_status gammafs_list_snapshots(const gammafs_image *image, gammafs_snapshot_function visit,
                                      void *context, gammafs_error *error)
{
    struct place root;
    if (!catalog_begin_call(image->catalog, GAMMAFS_ROOT, &root, error))
        return error->status;
    bool *seen = allocate_zeroed(contents_count(image->contents), sizeof *seen, error);
    for (uint64_t index = 0; seen != NULL && index < root.children && !failed(error); index++) {
        gammafs_snapshot snapshot = {.entry = place_child(image->catalog, &root, index)};
        const gammafs_entry end = place_child(image->catalog, &root, index + 1);
        gammafs_entry entry = snapshot.entry;
        while (entry < end && count_file(image, entry, seen, &snapshot, error))
            entry++;
        if (entry == end && !visit(context, &snapshot))
            fail_cancelled(error);
    }
    free(seen);
    return error->status;
}
