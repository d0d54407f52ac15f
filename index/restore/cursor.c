/* Moves between the directories of an extracted tree, keeping the nearest ones open. */
#include "restore/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The catalog refuses a name that is too long, that holds '/' or NUL, or that is "." or "..". */
static bool get_name(const gammafs_image *image, gammafs_entry entry, struct entry_name *name,
                     gammafs_error *error)
{
    gammafs_bytes bytes = {0};
    if (!catalog_name(image->catalog, entry, &bytes, error))
        return false;
    memcpy(name->text, bytes.bytes, bytes.length);
    name->text[bytes.length] = '\0';
    return true;
}

static int current(const struct cursor *cursor)
{
    return cursor->open_count > 0 ? cursor->open[cursor->open_count - 1].descriptor : cursor->root;
}

static void close_down_to(struct cursor *cursor, uint32_t count)
{
    while (cursor->open_count > count)
        close(cursor->open[--cursor->open_count].descriptor);
}

/* Climbs from `directory` to one that is open, and notes the way back down. */
static bool find_descent(struct cursor *cursor, gammafs_entry directory, gammafs_error *error)
{
    uint32_t count = cursor->open_count;
    cursor->descent.count = 0;
    for (;;) {
        while (count > 0 && cursor->open[count - 1].entry > directory)
            count--;
        if (directory == GAMMAFS_ROOT || (count > 0 && cursor->open[count - 1].entry == directory))
            break;
        if (cursor->descent.count == GAMMAFS_MAX_DEPTH)
            return fail_damaged(error, cursor->image->container, "its tree is too deep");
        if (!numbers_push(&cursor->descent, directory, error))
            return false;
        directory = catalog_parent(cursor->image->catalog, directory, error);
    }
    close_down_to(cursor, count);
    return !failed(error);
}

static bool descend(struct cursor *cursor, gammafs_entry directory, gammafs_error *error)
{
    const int flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    struct entry_name name;
    if (!get_name(cursor->image, directory, &name, error))
        return false;
    int descriptor = openat(current(cursor), name.text, flags);
    /* A directory whose own attributes are damaged was not made, yet its files may be whole. */
    if (descriptor < 0 && errno == ENOENT &&
        (mkdirat(current(cursor), name.text, S_IRWXU) == 0 || errno == EEXIST))
        descriptor = openat(current(cursor), name.text, flags);
    if (descriptor < 0)
        return fail_system(error, errno, "cannot enter %s", name.text);
    if (cursor->open_count == CURSOR_OPEN_DIRECTORIES) {
        close(cursor->open[0].descriptor);
        memmove(cursor->open, cursor->open + 1, --cursor->open_count * sizeof *cursor->open);
    }
    cursor->open[cursor->open_count].entry = directory;
    cursor->open[cursor->open_count++].descriptor = descriptor;
    return true;
}

static int enter(struct cursor *cursor, gammafs_entry directory, gammafs_error *error)
{
    if (!find_descent(cursor, directory, error))
        return -1;
    while (cursor->descent.count > 0)
        if (!descend(cursor, cursor->descent.values[--cursor->descent.count], error))
            return -1;
    return current(cursor);
}

int cursor_open_parent(struct cursor *cursor, gammafs_entry entry, struct entry_name *name,
                       gammafs_error *error)
{
    const gammafs_entry parent = catalog_parent(cursor->image->catalog, entry, error);
    if (failed(error) || !get_name(cursor->image, entry, name, error))
        return -1;
    return enter(cursor, parent, error);
}

void cursor_close(struct cursor *cursor)
{
    close_down_to(cursor, 0);
    numbers_free(&cursor->descent);
}
