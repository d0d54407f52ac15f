/* Moves between the directories of an extracted tree, keeping the nearest ones open. */
#include "restore/open_path.h"

#include "catalog/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The catalog refuses a name that is too long, that holds '/' or NUL, or that is "." or "..". */
static bool open_named(const struct open_path *path, gammafs_entry entry, struct cursor *cursor,
                       struct entry_name *name, gammafs_error *error)
{
    gammafs_bytes bytes;
    if (!cursor_open(cursor, path->image->catalog, entry, error) ||
        !cursor_name(cursor, &bytes, error))
        return false;
    catalog_name_text(bytes, name->text);
    return true;
}

static int current(const struct open_path *path)
{
    return path->open_count > 0 ? path->open[path->open_count - 1].descriptor : path->root;
}

static void close_down_to(struct open_path *path, uint32_t count)
{
    while (path->open_count > count)
        close(path->open[--path->open_count].descriptor);
}

/* Climbs from `directory` to a directory that is open, and notes the way back down. */
static bool find_descent(struct open_path *path, gammafs_entry directory, gammafs_error *error)
{
    uint32_t count = path->open_count;
    path->descent.count = 0;
    for (;;) {
        while (count > 0 && path->open[count - 1].entry > directory)
            count--;
        if (directory == GAMMAFS_ROOT || (count > 0 && path->open[count - 1].entry == directory))
            break;
        struct cursor cursor;
        if (!numbers_push(&path->descent, directory, error) ||
            !cursor_open(&cursor, path->image->catalog, directory, error))
            return false;
        directory = cursor.parent;
    }
    close_down_to(path, count);
    return true;
}

static bool descend(struct open_path *path, gammafs_entry directory, gammafs_error *error)
{
    const int flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    struct entry_name name;
    struct cursor cursor;
    if (!open_named(path, directory, &cursor, &name, error))
        return false;
    int descriptor = openat(current(path), name.text, flags);
    /* A directory whose own attributes are damaged was not made, yet its files may be whole. */
    if (descriptor < 0 && errno == ENOENT &&
        (mkdirat(current(path), name.text, S_IRWXU) == 0 || errno == EEXIST))
        descriptor = openat(current(path), name.text, flags);
    if (descriptor < 0)
        return fail_system(error, errno, "cannot enter %s", name.text);
    if (path->open_count == MOST_OPEN_DIRECTORIES) {
        close(path->open[0].descriptor);
        memmove(path->open, path->open + 1, --path->open_count * sizeof *path->open);
    }
    path->open[path->open_count].entry = directory;
    path->open[path->open_count++].descriptor = descriptor;
    return true;
}

int open_path_to_parent(struct open_path *path, gammafs_entry entry, struct entry_name *name,
                        gammafs_error *error)
{
    struct cursor cursor;
    if (!open_named(path, entry, &cursor, name, error) || !find_descent(path, cursor.parent, error))
        return -1;
    while (path->descent.count > 0)
        if (!descend(path, path->descent.values[--path->descent.count], error))
            return -1;
    return current(path);
}

void open_path_close(struct open_path *path)
{
    close_down_to(path, 0);
    numbers_free(&path->descent);
}
