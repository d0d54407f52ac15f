/* Reads the attributes of an entry: from its slot or its item, and from a row. */
#include "catalog/backend_shared.h"

#include <sys/stat.h>

enum {
    NANOSECONDS_PER_SECOND = 1000000000
};

/* ---- Rows ---- */

/* Damage to the column costs the attributes below, and not the entries. */
__attribute__((cold)) static uint64_t load_below(const struct catalog *catalog, uint64_t row,
                                                 gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    const uint64_t value = column_get(&catalog->entries[ENTRY_BELOW], row, &cause);
    if (failed(&cause) && !error_is_damage(&cause))
        fail_with(error, &cause);
    return failed(&cause) ? UINT64_MAX : value;
}

struct row_place place_below(const struct catalog *catalog, struct row_place place,
                             gammafs_error *error)
{
    const struct column *below = &catalog->entries[ENTRY_BELOW];
    if (place.is_inherited || catalog->has_listings)
        return (struct row_place){place.row, true};
    if (place.row >= below->count)
        return (struct row_place){ROW_LOST, false};
    const uint64_t distance = (column_chunk(below, place.row, memory_order_acquire) != NULL
                                   ? column_peek(below, place.row)
                                   : load_below(catalog, place.row, error)) /
                              2;
    return (struct row_place){distance <= place.row ? place.row - distance : ROW_LOST,
                              distance == 0};
}

uint64_t place_value(const struct catalog *catalog, struct row_place place,
                     enum entry_column column, gammafs_error *error)
{
    if (place.is_inherited && column > ENTRY_GROUP)
        return column == ENTRY_LINKS;
    if (place.row != ROW_LOST)
        return column_get(&catalog->entries[column], place.row, error);
    fail_damaged(error, catalog->container, SECTION_CATALOG_BELOW " leads to no attributes");
    return 0;
}

uint32_t place_xattr_range(const struct catalog *catalog, struct row_place place, uint64_t *first,
                           gammafs_error *error)
{
    *first = 0;
    if (catalog->xattrs.count == 0 || place.is_inherited)
        return 0;
    const uint64_t end = place_value(catalog, place, ENTRY_XATTR_END, error);
    if (place.row > 0 && place.row != ROW_LOST)
        *first = column_get(&catalog->entries[ENTRY_XATTR_END], place.row - 1, error);
    if (*first <= end && end <= catalog->xattrs.count / 2 && end - *first <= CATALOG_MAX_XATTRS)
        return (uint32_t)(end - *first);
    fail_damaged(error, catalog->container, "extended attributes lie outside their table");
    return 0;
}

bool place_varies_below(const struct catalog *catalog, struct row_place place, gammafs_error *error)
{
    return !catalog->has_listings && place_value(catalog, place, ENTRY_BELOW, error) % 2 == 1;
}

bool catalog_read_row(const struct catalog *catalog, uint64_t row, struct stored_row *stored,
                      gammafs_error *error)
{
    const struct row_place place = {.row = row};
    uint64_t *values = stored->values;
    values[ENTRY_CONTENT] = 0;
    for (enum entry_column column = ENTRY_SECONDS; column < ENTRY_COLUMNS; column++)
        values[column] = place_value(catalog, place, column, error);
    stored->xattr_count = place_xattr_range(catalog, place, &stored->first_xattr, error);
    const uint64_t distance = values[ENTRY_BELOW] / 2;
    stored->below = distance == 0 ? 0 : row - distance + 1;
    return !failed(error) &&
           ((values[ENTRY_NANOSECONDS] < NANOSECONDS_PER_SECOND &&
             (values[ENTRY_USER] | values[ENTRY_GROUP] | values[ENTRY_LINKS]) <= UINT32_MAX &&
             values[ENTRY_LINKS] > 0 && values[ENTRY_LINK_DISTANCE] < CATALOG_MAX_ENTRIES &&
             distance <= row &&
             values[ENTRY_SNAPSHOT] / 2 <= catalog->summary[SUMMARY_LAST_SERIAL]) ||
            fail_damaged(error, catalog->container, "an attribute is out of range"));
}

bool catalog_xattr_string(const struct catalog *catalog, uint64_t index, uint64_t *number,
                          gammafs_bytes *string, gammafs_error *error)
{
    *number = column_get(&catalog->xattrs, index, error);
    return catalog_value_at(catalog, *number, string, error) &&
           (index % 2 == 1 || catalog_is_string(*string, CATALOG_MAX_XATTR_NAME) ||
            fail_damaged(error, catalog->container, "an extended attribute has an illegal name"));
}

/* ---- The entry at a cursor ---- */

static uint64_t row_value(const struct cursor *cursor, enum entry_column column,
                          gammafs_error *error)
{
    return place_value(cursor->catalog, cursor->backend.place, column, error);
}

uint32_t cursor_mode(const struct cursor *cursor, gammafs_error *error)
{
    if (cursor->backend.is_shared)
        return slot_mode(cursor->catalog, cursor->backend.slot_value, error);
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
    return (int64_t)unzigzag(row_value(cursor, ENTRY_SECONDS, error));
}

uint64_t cursor_content(const struct cursor *cursor, gammafs_error *error)
{
    return cursor->backend.is_shared
               ? slot_content(cursor->backend.slot_value & SLOT_KIND_MASK,
                              cursor->backend.slot_target)
               : row_content(cursor->catalog, cursor->backend.place.row, error);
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
    const uint64_t number = cursor->backend.is_shared ? cursor->backend.slot_target
                                                      : row_value(cursor, ENTRY_DETAIL, error);
    return catalog_link_target(cursor->catalog, number, target, error);
}

bool cursor_xattr(const struct cursor *cursor, uint32_t index, gammafs_bytes *name,
                  gammafs_bytes *value, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    uint64_t first = 0;
    if (index >= place_xattr_range(catalog, cursor->backend.place, &first, error))
        return fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such extended attribute");
    const uint64_t pair = 2 * (first + index);
    uint64_t number = 0;
    return catalog_xattr_string(catalog, pair, &number, name, error) &&
           catalog_xattr_string(catalog, pair + 1, &number, value, error);
}

gammafs_bytes cursor_commit(const struct cursor *folder, gammafs_error *error)
{
    gammafs_stat stat = {0};
    gammafs_bytes name;
    gammafs_bytes value;
    cursor_stat(folder, &stat, error);
    for (uint32_t index = 0; index < stat.xattrs && !failed(error); index++)
        if (cursor_xattr(folder, index, &name, &value, error) &&
            catalog_compare_bytes(name, bytes_of(XATTR_GIT_COMMIT)) == 0)
            return value;
    return (gammafs_bytes){0};
}

uint64_t cursor_plain_subtree(const struct cursor *cursor, gammafs_error *error)
{
    const bool is_plain = cursor->subtree != SUBTREE_NONE && cursor->depth > 0 &&
                          (cursor->backend.slot_value & SLOT_UNUSUAL_BELOW) == 0 &&
                          place_below(cursor->catalog, cursor->backend.place, error).is_inherited;
    return is_plain ? cursor->subtree : SUBTREE_NONE;
}

/* ---- The attributes that damage may take from an entry without costing the entry ---- */

static uint32_t small_number(const struct cursor *cursor, enum entry_column column, uint32_t limit,
                             gammafs_error *error)
{
    const uint64_t value = row_value(cursor, column, error);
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
    const uint64_t distance = row_value(cursor, ENTRY_LINK_DISTANCE, error);
    if (distance == 0)
        return;
    const uint64_t place = catalog->has_listings ? cursor->backend.place.row : cursor->entry;
    struct cursor first;
    if (!cursor_open(&first, catalog, row_entry(catalog, excess(place, distance)), error))
        return;
    if (cursor->is_directory || row_value(&first, ENTRY_LINK_DISTANCE, error) != 0 ||
        cursor_mode(&first, error) != cursor_mode(cursor, error) ||
        cursor_content(&first, error) != cursor_content(cursor, error))
        fail_damaged(error, catalog->container, "a hard link differs from its file");
    if (!failed(error))
        stat->inode = first.entry;
}

static void read_link_count(const struct cursor *cursor, gammafs_stat *stat, gammafs_error *error)
{
    uint32_t links = cursor->backend.is_shared && cursor->is_directory
                         ? 2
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
    const uint32_t count = place_xattr_range(cursor->catalog, cursor->backend.place, &first, error);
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
        stat->device = row_value(cursor, ENTRY_DETAIL, error);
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
        .shared_tree = cursor_plain_subtree(cursor, error),
    };
    read_type_details(cursor, stat, error);
    return !failed(error) && read_attributes(cursor, stat, error);
}

/* ---- Children of the root ---- */

static bool is_child_of_root(const struct cursor *cursor)
{
    return cursor->depth == 1 && cursor->parent == GAMMAFS_ROOT;
}

static void read_batch(const struct catalog *catalog, gammafs_snapshot_info *info,
                       gammafs_error *error)
{
    const struct column *batches = catalog->batches;
    const uint64_t count = column_upper_bound(&batches[BATCH_SERIAL], 0,
                                              batches[BATCH_SERIAL].count, info->serial, error);
    if (count == 0 || info->serial == 0) {
        fail_damaged(error, catalog->container, "a snapshot has an illegal serial");
        return;
    }
    const uint64_t time = column_get(&batches[BATCH_TIME], count - 1, error);
    if (time != 0)
        info->time = (int64_t)unzigzag(time - 1);
    info->origin = column_get(&batches[BATCH_ORIGIN], count - 1, error);
    info->cost_bytes = column_get(&batches[BATCH_COST], count - 1, error);
}

bool cursor_snapshot_info(const struct cursor *cursor, gammafs_snapshot_info *info,
                          gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    struct cursor root;
    *info = (gammafs_snapshot_info){.time = cursor_mtime_seconds(cursor, error)};
    if (is_child_of_root(cursor) && !catalog->has_listings) {
        info->serial = row_value(cursor, ENTRY_SNAPSHOT, error) / 2;
        read_batch(catalog, info, error);
    } else if (is_child_of_root(cursor) && cursor_open(&root, catalog, GAMMAFS_ROOT, error)) {
        info->serial = cursor->backend.item - root.backend.first_child_item + 1;
        info->origin = container_checksum(catalog->container);
    }
    return !failed(error);
}

bool cursor_links_leave(const struct cursor *cursor, gammafs_error *error)
{
    return cursor->catalog->has_listings || row_value(cursor, ENTRY_SNAPSHOT, error) % 2 == 1;
}
