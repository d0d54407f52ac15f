/* Resolves a path as a mount would, through symlinks and .at, and never leaves the image. */
#include "image/revisions.h"
#include "support/memory.h"

#include <sys/stat.h>

#define MISSING "no such file or directory in"

enum {
    /* As in Linux: see path_resolution(7). */
    MAX_SYMLINKS = 40
};

struct path_resolver {
    const gammafs_image *image;
    const char *path; /* as the caller gave it */
    bool follows_symlinks;
    struct cursor cursor;
    uint32_t symlinks;
    bool expects_revision; /* the last name was REVISIONS_FOLDER */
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

/* Advises .at where a typed path starts with a revision, such as HEAD/README. */
static bool fail_missing(const struct path_resolver *resolver, gammafs_bytes name,
                         gammafs_bytes link, gammafs_error *error)
{
    gammafs_entry snapshot = GAMMAFS_ROOT;
    gammafs_error no_revision;
    error_clear(&no_revision);
    if (failed(error) || resolver->cursor.entry != GAMMAFS_ROOT ||
        name.bytes != (const uint8_t *)resolver->path ||
        !revision_find_child(resolver->image, &resolver->cursor, name, &snapshot, &no_revision))
        return fail_path(resolver, link, MISSING, error);
    return fail(error, GAMMAFS_ERROR_NOT_FOUND,
                "%s: " MISSING " %s; for that revision, write " REVISIONS_FOLDER "/%s",
                resolver->path, container_name(resolver->image->container), resolver->path);
}

static bool resolve_name(struct path_resolver *resolver, gammafs_bytes name, gammafs_bytes link,
                         gammafs_error *error)
{
    const struct catalog *catalog = resolver->image->catalog;
    struct cursor *cursor = &resolver->cursor;
    gammafs_entry next = cursor->parent;
    if (!cursor->is_directory)
        return fail_path(resolver, link,
                         resolver->follows_symlinks ? "not a directory in" : MISSING, error);
    if (name.length == 0 || (name.length == 1 && name.bytes[0] == '.'))
        return true;
    if (resolver->expects_revision) {
        resolver->expects_revision = false;
        if (!revision_find_child(resolver->image, cursor, name, &next, error))
            return false;
    } else if (name.length != 2 || memcmp(name.bytes, "..", 2) != 0) {
        if (!cursor_find_child(cursor, name, &next, error)) {
            resolver->expects_revision =
                !failed(error) && link.bytes == NULL &&
                catalog_compare_bytes(name, bytes_of(REVISIONS_FOLDER)) == 0;
            return resolver->expects_revision || fail_missing(resolver, name, link, error);
        }
    } else if (cursor->entry == GAMMAFS_ROOT && link.bytes != NULL) {
        /* In a typed path the root is its own parent, but a symlink meant a real directory. */
        return fail_path(resolver, link, "it leads out of the image", error);
    }
    if (!cursor_open(cursor, catalog, next, error))
        return false;
    const bool is_symlink = resolver->follows_symlinks && S_ISLNK(cursor_type(cursor, error));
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

static gammafs_status resolve_path(struct path_resolver *resolver, gammafs_entry directory,
                                   gammafs_entry *entry, gammafs_error *error)
{
    const gammafs_bytes no_link = {0};
    if (cursor_begin_call(&resolver->cursor, resolver->image->catalog, directory, error) &&
        resolve_names(resolver, bytes_of(resolver->path), no_link, error) &&
        (!resolver->expects_revision || fail_path(resolver, no_link, MISSING, error)))
        *entry = resolver->cursor.entry;
    return error->status;
}

gammafs_status gammafs_resolve(const gammafs_image *image, const char *path, gammafs_entry *entry,
                               gammafs_error *error)
{
    struct path_resolver resolver = {.image = image, .path = path};
    return resolve_path(&resolver, GAMMAFS_ROOT, entry, error);
}

gammafs_status gammafs_follow_path(const gammafs_image *image, gammafs_entry directory,
                                   const char *path, gammafs_entry *entry, uint32_t *symlinks,
                                   gammafs_error *error)
{
    struct path_resolver resolver = {.image = image, .path = path, .follows_symlinks = true};
    resolve_path(&resolver, directory, entry, error);
    if (symlinks != NULL)
        *symlinks = resolver.symlinks;
    return error->status;
}
