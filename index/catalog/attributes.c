/* Reads the attributes of the entry at a cursor: from its row, or from its slot and its anchor. */
#include "catalog/backend_shared.h"

#include <sys/stat.h>

enum {
    NANOSECONDS_PER_SECOND = 1000000000
};

uint32_t cursor_mode(const struct cursor *cursor, gammafs_error *error)
{
    if (cursor->backend.is_shared)
        return catalog_slot_mode(cursor->backend.slot_kind);
    const uint64_t mode =
        column_get(&cursor->catalog->items[ITEM_MODE], cursor->backend.item, error);
    if (catalog_is_mode(mode) && S_ISDIR(mode) == cursor->is_directory)
        return (uint32_t)mode;
    fail_damaged(error, cursor->catalog->container, "an entry has an illegal mode");
    return 0;
}

uint32_t cursor_type(const struct cursor *cursor, gammafs_error *error)
{
    if (cursor->is_directory)
        return S_IFDIR;
    gammafs_error cause;
    error_clear(&cause);
    const uint32_t mode = cursor_mode(cursor, &cause);
    if (!failed(&cause))
        return mode & S_IFMT;
    if (error_is_damage(&cause) && cursor_content(cursor, error) != CONTENT_NONE)
        return S_IFREG;
    fail_with(error, &cause);
    return 0;
}

int64_t cursor_mtime_seconds(const struct cursor *cursor, gammafs_error *error)
{
    return (int64_t)unzigzag(
        column_get(&cursor->catalog->entries[ENTRY_SECONDS], cursor->backend.row, error));
}

uint64_t cursor_content(const struct cursor *cursor, gammafs_error *error)
{
    return cursor->backend.is_shared
               ? slot_content(cursor->backend.slot_kind, cursor->backend.slot_target)
               : row_content(cursor->catalog, cursor->backend.row, error);
}

bool cursor_name(const struct cursor *cursor, gammafs_bytes *name, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    *name = (gammafs_bytes){(const uint8_t *)"", 0};
    if (cursor->depth == 0)
        return true;
    const uint64_t number =
        cursor->backend.is_shared
            ? column_get(&catalog->shared.slot_names, cursor->backend.slot_number, error)
            : column_get(&catalog->items[ITEM_NAME], cursor->backend.item, error);
    return catalog_name_at(catalog, number, name, error);
}

bool cursor_get_content(const struct cursor *cursor, struct content *content, gammafs_error *error)
{
    *content = (struct content){0};
    const uint64_t number = cursor_content(cursor, error);
    return !failed(error) && (number == CONTENT_NONE ||
                              content_get(cursor->catalog->contents, number, content, error));
}

bool cursor_link_target(const struct cursor *cursor, gammafs_bytes *target, gammafs_error *error)
{
    const uint64_t number =
        cursor->backend.is_shared
            ? cursor->backend.slot_target
            : column_get(&cursor->catalog->entries[ENTRY_DETAIL], cursor->backend.row, error);
    return catalog_link_target(cursor->catalog, number, target, error);
}

bool cursor_xattr(const struct cursor *cursor, uint32_t index, gammafs_bytes *name,
                  gammafs_bytes *value, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    uint64_t first = 0;
    if (index >= row_xattr_range(catalog, rows_own_row(cursor), &first, error))
        return fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such extended attribute");
    const uint64_t pair = 2 * (first + index);
    return catalog_value_at(catalog, column_get(&catalog->xattrs, pair, error), name, error) &&
           catalog_value_at(catalog, column_get(&catalog->xattrs, pair + 1, error), value, error) &&
           (catalog_is_string(*name, CATALOG_MAX_XATTR_NAME) ||
            fail_damaged(error, catalog->container, "an extended attribute has an illegal name"));
}

/* ---- The attributes that damage may take from an entry without costing the entry ---- */

static uint32_t small_number(const struct cursor *cursor, enum entry_column column, uint32_t limit,
                             gammafs_error *error)
{
    const uint64_t value =
        column_get(&cursor->catalog->entries[column], cursor->backend.row, error);
    if (value <= limit)
        return (uint32_t)value;
    fail_damaged(error, cursor->catalog->container, "an attribute is out of range");
    return 0;
}

/* Each of these readers leaves `stat` as it is when it fails. */
typedef void (*attribute_reader)(const struct cursor *cursor, gammafs_stat *stat,
                                 gammafs_error *error);

static void read_mode(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    const uint32_t mode = cursor_mode(cursor, error);
    if (!failed(error))
        stat->mode = mode;
}

static void read_owner(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    const uint32_t user = small_number(cursor, ENTRY_USER, UINT32_MAX, error);
    const uint32_t group = small_number(cursor, ENTRY_GROUP, UINT32_MAX, error);
    if (!failed(error)) {
        stat->user = user;
        stat->group = group;
    }
}

static void read_seconds(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    stat->mtime_seconds = cursor_mtime_seconds(cursor, error);
}

static void read_nanoseconds(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    stat->mtime_nanoseconds =
        small_number(cursor, ENTRY_NANOSECONDS, NANOSECONDS_PER_SECOND - 1, error);
}

static void read_inode(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    const struct column *distances = &catalog->entries[ENTRY_LINK_DISTANCE];
    const uint64_t distance =
        cursor->backend.is_shared ? 0 : column_get(distances, cursor->backend.row, error);
    if (distance == 0)
        return;
    const uint64_t row = excess(cursor->backend.row, distance);
    const gammafs_entry first = row_entry(catalog, row);
    if (distance > cursor->backend.row || cursor->is_directory ||
        column_get(distances, row, error) != 0 ||
        catalog_mode(catalog, first, error) != cursor_mode(cursor, error) ||
        row_content(catalog, row, error) != cursor_content(cursor, error))
        fail_damaged(error, catalog->container, "a hard link differs from its file");
    if (!failed(error))
        stat->inode = first;
}

static void read_link_count(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    uint32_t links = cursor->backend.is_shared
                         ? 1U + cursor->is_directory
                         : small_number(cursor, ENTRY_LINKS, UINT32_MAX, error);
    if (cursor->subtree != SUBTREE_NONE)
        links += (uint32_t)piece_directories(cursor->catalog, cursor->subtree - 1, error);
    if (links == 0)
        fail_damaged(error, cursor->catalog->container, "an entry has no link");
    if (!failed(error))
        stat->links = links;
}

static void read_xattr_count(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    uint64_t first = 0;
    const uint32_t count = row_xattr_range(cursor->catalog, rows_own_row(cursor), &first, error);
    if (!failed(error))
        stat->xattrs = count;
}

static const struct {
    uint32_t lost;
    attribute_reader read;
} attribute_readers[] = {
    {GAMMAFS_LOST_MODE, read_mode},          {GAMMAFS_LOST_OWNER, read_owner},
    {GAMMAFS_LOST_TIME, read_seconds},       {GAMMAFS_LOST_NANOSECONDS, read_nanoseconds},
    {GAMMAFS_LOST_INODE, read_inode},        {GAMMAFS_LOST_LINK_COUNT, read_link_count},
    {GAMMAFS_LOST_XATTRS, read_xattr_count},
};

static bool read_attributes(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
#pragma GCC unroll 8
    for (size_t index = 0; index < sizeof attribute_readers / sizeof *attribute_readers; index++) {
        attribute_readers[index].read(cursor, stat, &cause);
        if (!failed(&cause))
            continue;
        if (!error_is_damage(&cause)) {
            stat->lost = 0;
            *error = cause;
            return false;
        }
        stat->lost |= attribute_readers[index].lost;
        fail_with(error, &cause);
        error_clear(&cause);
    }
    return stat->lost == 0;
}

/* ---- All attributes at once ---- */

static void read_type_details(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    struct content content;
    gammafs_bytes target;
    if (S_ISREG(stat->mode) && cursor_get_content(cursor, &content, error)) {
        stat->size = content.size;
        stat->hole_bytes = holes_bytes(&content.holes);
    } else if (S_ISLNK(stat->mode) && cursor_link_target(cursor, &target, error)) {
        stat->size = target.length;
    } else if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode)) {
        stat->device =
            column_get(&cursor->catalog->entries[ENTRY_DETAIL], cursor->backend.row, error);
    }
}

bool cursor_stat(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    const uint32_t type = cursor_type(cursor, error);
    /* The attributes start as the values that stand in for lost ones. */
    *stat = (gammafs_stat){
        .parent = cursor->parent,
        .subtree_end = cursor->end,
        .inode = cursor->entry,
        .children = cursor->children,
        .mode = type | (cursor->is_directory ? S_IRWXU : S_IRUSR | S_IWUSR),
        .links = 1,
        .user = UINT32_MAX,
        .group = UINT32_MAX,
        .shared_tree = cursor->subtree,
    };
    read_type_details(cursor, stat, error);
    return !failed(error) && read_attributes(cursor, stat, error);
}

bool cursor_snapshot_info(const struct cursor *cursor, gammafs_snapshot_info *info,
                          gammafs_error *error)
{
    struct cursor root;
    *info = (gammafs_snapshot_info){.time = cursor_mtime_seconds(cursor, error)};
    if (cursor->depth == 1 && cursor_open(&root, cursor->catalog, GAMMAFS_ROOT, error))
        info->serial = cursor->backend.item - root.backend.first_child_item + 1;
    return !failed(error);
}
