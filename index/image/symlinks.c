/* Resolves a path as the kernel does, through symlinks, and never leaves the image. */
#include "catalog/cursor.h"
#include "image/image.h"
#include "support/memory.h"

#include <sys/stat.h>

enum {
    /* As in Linux: see path_resolution(7). */
    MAX_SYMLINKS = 40
};

struct path_resolver {
    const gammafs_image *image;
    const char *path; /* as the caller gave it */
    struct cursor cursor;
    uint32_t symlinks;
};

/* `link` is the target of the symlink that is being followed, or has NULL bytes if none is. */
static bool fail_path(const struct path_resolver *resolver, gammafs_bytes link, const char *cause,
                      gammafs_error *error)
{
    const char *image = container_name(resolver->image->container);
    if (link.bytes == NULL)
        return fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: %s %s", resolver->path, cause, image);
    return fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: the symlink to '%.*s': %s %s", resolver->path,
                (int)link.length, (const char *)link.bytes, cause, image);
}

static bool resolve_names(struct path_resolver *resolver, gammafs_bytes names, gammafs_bytes link,
                          gammafs_error *error);

static bool follow_symlink(struct path_resolver *resolver, gammafs_error *error)
{
    gammafs_bytes link;
    if (!cursor_link_target(&resolver->cursor, &link, error))
        return false;
    if (++resolver->symlinks > MAX_SYMLINKS)
        return fail_path(resolver, link, "too many levels of symlinks in", error);
    if (link.bytes[0] == '/')
        return fail_path(resolver, link, "it leads out of the image", error);
    return cursor_open(&resolver->cursor, resolver->image->catalog, resolver->cursor.parent,
                       error) &&
           resolve_names(resolver, link, link, error);
}

static bool resolve_name(struct path_resolver *resolver, gammafs_bytes name, gammafs_bytes link,
                         gammafs_error *error)
{
    const struct catalog *catalog = resolver->image->catalog;
    struct cursor *cursor = &resolver->cursor;
    gammafs_entry next = cursor->parent;
    if (!cursor->is_directory)
        return fail_path(resolver, link, "not a directory in", error);
    if (name.length == 0 || (name.length == 1 && name.bytes[0] == '.'))
        return true;
    if (name.length != 2 || memcmp(name.bytes, "..", 2) != 0) {
        if (!cursor_find_child(cursor, name, &next, error))
            return fail_path(resolver, link, "no such file or directory in", error);
    } else if (cursor->entry == GAMMAFS_ROOT && link.bytes != NULL) {
        /* In a typed path the root is its own parent, but a symlink meant a real directory. */
        return fail_path(resolver, link, "it leads out of the image", error);
    }
    if (!cursor_open(cursor, catalog, next, error))
        return false;
    const bool is_symlink = S_ISLNK(cursor_type(cursor, error));
    return !failed(error) && (!is_symlink || follow_symlink(resolver, error));
}

static bool resolve_names(struct path_resolver *resolver, gammafs_bytes names, gammafs_bytes link,
                          gammafs_error *error)
{
    for (size_t start = 0; start <= names.length;) {
        const uint8_t *slash = memchr(names.bytes + start, '/', names.length - start);
        const size_t end = slash != NULL ? (size_t)(slash - names.bytes) : names.length;
        if (!resolve_name(resolver, (gammafs_bytes){names.bytes + start, end - start}, link, error))
            return false;
        start = end + 1;
    }
    return true;
}

gammafs_status gammafs_follow_path(const gammafs_image *image, gammafs_entry directory,
                                   const char *path, gammafs_entry *entry, uint32_t *symlinks,
                                   gammafs_error *error)
{
    struct path_resolver resolver = {.image = image, .path = path};
    if (cursor_begin_call(&resolver.cursor, image->catalog, directory, error) &&
        resolve_names(&resolver, bytes_of(path), (gammafs_bytes){0}, error))
        *entry = resolver.cursor.entry;
    if (symlinks != NULL)
        *symlinks = resolver.symlinks;
    return error->status;
}
