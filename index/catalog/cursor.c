/* Moves a cursor: through pieces, and in formats 1 and 2 through listings down to an anchor. */
#include "catalog/backend_shared.h"

#include "support/memory.h"

/* Turns the cursor's rows into entries, and takes over the shared tree if it stands at `anchor`. */
static bool number_entries(struct cursor *cursor, const struct anchor *anchor, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    cursor->entry = cursor->backend.place.row;
    cursor->parent = cursor->backend.parent_row;
    cursor->end = cursor->backend.end_row;
    if (anchors_count(catalog) == 0)
        return true;
    if (cursor->backend.parent_row != GAMMAFS_ROOT)
        cursor->parent = row_entry(catalog, cursor->backend.parent_row);
    if (anchor->row != cursor->backend.place.row) {
        cursor->entry = row_entry(catalog, cursor->backend.place.row);
        cursor->end = row_entry(catalog, cursor->backend.end_row);
        return true;
    }
    if (!cursor->is_directory || cursor->children > 0)
        return fail_not_a_tree(error, catalog);
    cursor->entry = anchor->entry;
    cursor->end = anchor->end;
    return shared_set_subtree(cursor, anchor->piece + 1, error);
}

static bool append_name(const struct cursor *cursor, struct buffer *path, gammafs_error *error)
{
    gammafs_bytes name;
    return path == NULL ||
           (cursor_name(cursor, &name, error) &&
            append_bytes(path, name.bytes, name.length, error) && append_byte(path, '/', error));
}

/* The row of an entry, or of its anchor. Also gives the last anchor up to the entry. */
static uint64_t row_at_or_above(const struct catalog *catalog, gammafs_entry entry,
                                struct anchor *anchor)
{
    const uint64_t anchors = anchors_before(catalog, entry + 1);
    /* If there is no anchor, the root stands in as an empty one. */
    *anchor = anchors > 0 ? anchor_at(catalog, anchors - 1) : (struct anchor){.end = 1};
    return anchor->row + excess(entry + 1, anchor->end);
}

/* Moves down to `entry`. Unless `path` is NULL, it gets each name on the way and a '/'. */
static bool descend(struct cursor *cursor, gammafs_entry entry, struct buffer *path,
                    gammafs_error *error)
{
    if (cursor->subtree == SUBTREE_NONE && cursor->entry != entry) {
        struct anchor anchor;
        const uint64_t row = row_at_or_above(cursor->catalog, entry, &anchor);
        while (cursor->backend.place.row != row)
            if (!rows_descend(cursor, row, error) || !append_name(cursor, path, error))
                return false;
        if (!number_entries(cursor, &anchor, error))
            return false;
    }
    while (cursor->entry != entry)
        if (!shared_descend(cursor, entry, error) || !append_name(cursor, path, error))
            return false;
    return true;
}

static bool open_top(struct cursor *cursor, const struct catalog *catalog, enum top top,
                     gammafs_error *error)
{
    const struct placed_slot *placed = &catalog->tops[top];
    *cursor = (struct cursor){.catalog = catalog, .entry = placed->entries.first};
    const bool moved = shared_move_to(cursor, placed, 0, error);
    cursor->depth = 0;
    return moved;
}

/* Stands at the top of the tree that has `entry`. */
static bool open_above(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                       gammafs_error *error)
{
    for (enum top top = TOP_ROOT; !catalog->has_listings && top < TOPS; top++)
        if (entry < catalog->tops[top].entries.end)
            return open_top(cursor, catalog, top, error);
    *cursor = (struct cursor){.catalog = catalog,
                              .end = catalog->summary[SUMMARY_ENTRIES],
                              .backend.end_row = rows_count(catalog)};
    if (entry >= cursor->end)
        return fail_damaged(error, catalog->container, "an entry lies outside the catalog");
    if ((anchors_count(catalog) > 0 && !anchors_load(catalog, error)) ||
        !rows_open_listing(cursor, error))
        return false;
    return cursor->is_directory ||
           fail_damaged(error, catalog->container, "the root is no directory");
}

bool cursor_open(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                 gammafs_error *error)
{
    return open_above(cursor, catalog, entry, error) && descend(cursor, entry, NULL, error);
}

/* For a cursor that gives only names, modes and contents, and so need not follow the rows. */
static bool open_shape(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                       gammafs_error *error)
{
    if (!open_above(cursor, catalog, entry, error))
        return false;
    cursor->backend.place.is_inherited = !catalog->has_listings;
    return descend(cursor, entry, NULL, error);
}

bool cursor_open_annex(struct cursor *cursor, const struct catalog *catalog, gammafs_error *error)
{
    if (!catalog->has_listings)
        return open_top(cursor, catalog, TOP_ANNEX, error);
    const gammafs_entry entry = catalog_entry_count(catalog);
    *cursor = (struct cursor){.catalog = catalog,
                              .entry = entry,
                              .parent = entry,
                              .end = entry + 1,
                              .is_directory = true};
    return true;
}

bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    error_clear(error);
    return entry < catalog->summary[SUMMARY_ENTRIES] ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: there is no entry %" PRIu64,
                container_name(catalog->container), entry);
}

bool cursor_begin_call(struct cursor *cursor, const struct catalog *catalog, gammafs_entry entry,
                       gammafs_error *error)
{
    return catalog_begin_call(catalog, entry, error) && cursor_open(cursor, catalog, entry, error);
}

gammafs_entry cursor_child(const struct cursor *directory, uint64_t index, gammafs_error *error)
{
    return directory->subtree != SUBTREE_NONE
               ? shared_child(directory, index, error)
               : row_entry(directory->catalog, rows_child(directory, index));
}

bool cursor_open_child(struct cursor *child, const struct cursor *directory, uint64_t index,
                       gammafs_error *error)
{
    const gammafs_entry entry = cursor_child(directory, index, error);
    *child = *directory;
    return !failed(error) && descend(child, entry, NULL, error);
}

bool cursor_step_towards(struct cursor *cursor, gammafs_entry entry, gammafs_error *error)
{
    if (cursor->subtree != SUBTREE_NONE)
        return shared_descend(cursor, entry, error);
    struct anchor anchor;
    return rows_descend(cursor, row_at_or_above(cursor->catalog, entry, &anchor), error) &&
           number_entries(cursor, &anchor, error);
}

bool cursor_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                       gammafs_error *error)
{
    if (directory->subtree != SUBTREE_NONE)
        return shared_find_child(directory, name, child, error);
    const uint64_t row = rows_find_child(directory, name, error);
    if (row != ROW_NONE)
        *child = row_entry(directory->catalog, row);
    return row != ROW_NONE;
}

bool cursor_enter(struct cursor *cursor, gammafs_bytes name, gammafs_error *error)
{
    gammafs_entry child = GAMMAFS_ROOT;
    return cursor->is_directory && cursor_find_child(cursor, name, &child, error) &&
           cursor_step_towards(cursor, child, error);
}

bool cursor_follow(struct cursor *cursor, const char *path, gammafs_error *error)
{
    bool found = true;
    for (const char *rest = path + strspn(path, "/"); found && *rest != '\0';
         rest += strspn(rest, "/")) {
        const gammafs_bytes name = {(const uint8_t *)rest, strcspn(rest, "/")};
        gammafs_entry next = cursor->entry;
        if (name.length == 2 && strncmp(rest, "..", 2) == 0)
            next = cursor->parent;
        else if (name.length != 1 || *rest != '.')
            found = cursor_find_child(cursor, name, &next, error);
        rest += name.length;
        found = found && cursor_open(cursor, cursor->catalog, next, error) &&
                (cursor->is_directory || *rest == '\0');
    }
    return found;
}

/* ---- One fact of one entry ---- */

uint32_t catalog_mode(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    struct cursor cursor;
    return open_shape(&cursor, catalog, entry, error) ? cursor_mode(&cursor, error) : 0;
}

/* An entry with a row needs no descent, so damage to a listing does not hide its content. */
uint64_t catalog_content(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    if (!anchors_load(catalog, error))
        return CONTENT_NONE;
    const uint64_t row = rows_before(catalog, entry);
    if (catalog->has_listings && row_entry(catalog, row) == entry)
        return row_content(catalog, row, error);
    struct cursor cursor;
    return open_shape(&cursor, catalog, entry, error) ? cursor_content(&cursor, error)
                                                      : CONTENT_NONE;
}

bool catalog_name(const struct catalog *catalog, gammafs_entry entry, gammafs_bytes *name,
                  gammafs_error *error)
{
    struct cursor cursor;
    return open_shape(&cursor, catalog, entry, error) && cursor_name(&cursor, name, error);
}

bool catalog_append_path(const struct catalog *catalog, gammafs_entry base, gammafs_entry entry,
                         struct buffer *path, gammafs_error *error)
{
    struct cursor cursor;
    if (!open_shape(&cursor, catalog, base, error))
        return false;
    if (entry < base || entry >= cursor.end)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "entry %" PRIu64 " is not below entry %" PRIu64,
                    entry, base);
    if (!descend(&cursor, entry, path, error))
        return false;
    path->length -= entry != base;
    return true;
}
