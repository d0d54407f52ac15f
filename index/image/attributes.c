/* The public functions that describe or read one entry. */
#include "image/attributes.h"

#include "content/contents.h"
#include "image/image.h"

#include <sys/stat.h>

enum {
    NANOSECONDS_PER_SECOND = 1000000000
};

static uint32_t small_number(const struct catalog *catalog, enum entry_column column, uint64_t row,
                             uint32_t limit, gammafs_error *error)
{
    const uint64_t value = column_get(&catalog->entries[column], row, error);
    if (value <= limit)
        return (uint32_t)value;
    fail_damaged(error, catalog->container, "an attribute is out of range");
    return 0;
}

/* The row's extended attributes are the pairs [*first, *first + the result). */
static uint32_t xattr_range(const struct catalog *catalog, uint64_t row, uint64_t *first,
                            gammafs_error *error)
{
    *first = 0;
    if (catalog->xattrs.count == 0 || row == ROW_NONE)
        return 0;
    const struct column *ends = &catalog->entries[ENTRY_XATTR_END];
    if (row > 0)
        *first = column_get(ends, row - 1, error);
    const uint64_t end = column_get(ends, row, error);
    if (*first <= end && end <= catalog->xattrs.count / 2 && end - *first <= CATALOG_MAX_XATTRS)
        return (uint32_t)(end - *first);
    fail_damaged(error, catalog->container, "extended attributes lie outside their table");
    return 0;
}

gammafs_bytes image_find_xattr(const gammafs_image *image, uint64_t row, const char *name,
                               gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    const size_t length = strlen(name);
    uint64_t first = 0;
    for (uint64_t left = xattr_range(catalog, row, &first, error); left-- > 0;) {
        const uint64_t pair = 2 * (first + left);
        gammafs_bytes text;
        if (catalog_value_at(catalog, column_get(&catalog->xattrs, pair, error), &text, error) &&
            text.length == length && memcmp(text.bytes, name, length) == 0 &&
            catalog_value_at(catalog, column_get(&catalog->xattrs, pair + 1, error), &text, error))
            return text;
    }
    return (gammafs_bytes){0};
}

static bool read_target(const struct catalog *catalog, const struct place *place,
                        gammafs_bytes *target, gammafs_error *error)
{
    const uint64_t number = place->is_shared
                                ? place->slot.target
                                : column_get(&catalog->entries[ENTRY_DETAIL], place->row, error);
    return catalog_link_target(catalog, number, target, error);
}

/* ---- The attributes that an entry can do without ---- */

/* Each of these readers leaves `stat` as it is when it fails. */
typedef void (*attribute_reader)(const struct catalog *catalog, const struct place *place,
                                 gammafs_stat *stat, gammafs_error *error);

static void read_mode(const struct catalog *catalog, const struct place *place, gammafs_stat *stat,
                      gammafs_error *error)
{
    const uint32_t mode = place_mode(catalog, place, error);
    if (!failed(error))
        stat->mode = mode;
}

static void read_owner(const struct catalog *catalog, const struct place *place, gammafs_stat *stat,
                       gammafs_error *error)
{
    const uint32_t user = small_number(catalog, ENTRY_USER, place->row, UINT32_MAX, error);
    const uint32_t group = small_number(catalog, ENTRY_GROUP, place->row, UINT32_MAX, error);
    if (!failed(error)) {
        stat->user = user;
        stat->group = group;
    }
}

static void read_seconds(const struct catalog *catalog, const struct place *place,
                         gammafs_stat *stat, gammafs_error *error)
{
    stat->mtime_seconds = place_seconds(catalog, place, error);
}

static void read_nanoseconds(const struct catalog *catalog, const struct place *place,
                             gammafs_stat *stat, gammafs_error *error)
{
    stat->mtime_nanoseconds =
        small_number(catalog, ENTRY_NANOSECONDS, place->row, NANOSECONDS_PER_SECOND - 1, error);
}

static void read_inode(const struct catalog *catalog, const struct place *place, gammafs_stat *stat,
                       gammafs_error *error)
{
    const struct column *distances = &catalog->entries[ENTRY_LINK_DISTANCE];
    const uint64_t distance = place->is_shared ? 0 : column_get(distances, place->row, error);
    if (distance == 0)
        return;
    const uint64_t row = excess(place->row, distance);
    const gammafs_entry first = catalog_row_entry(catalog, row);
    if (distance > place->row || place->is_directory || column_get(distances, row, error) != 0 ||
        catalog_mode(catalog, first, error) != place_mode(catalog, place, error) ||
        catalog_row_content(catalog, row, error) != place_content(catalog, place, error))
        fail_damaged(error, catalog->container, "a hard link differs from its file");
    if (!failed(error))
        stat->inode = first;
}

static void read_link_count(const struct catalog *catalog, const struct place *place,
                            gammafs_stat *stat, gammafs_error *error)
{
    uint32_t links = place->is_shared
                         ? 1U + place->is_directory
                         : small_number(catalog, ENTRY_LINKS, place->row, UINT32_MAX, error);
    if (place->piece != PIECE_NONE)
        links += (uint32_t)piece_directories(catalog, place->piece, error);
    if (links == 0)
        fail_damaged(error, catalog->container, "an entry has no link");
    if (!failed(error))
        stat->links = links;
}

static void read_xattr_count(const struct catalog *catalog, const struct place *place,
                             gammafs_stat *stat, gammafs_error *error)
{
    uint64_t first = 0;
    const uint32_t count = xattr_range(catalog, place_own_row(place), &first, error);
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

static bool read_attributes(const struct catalog *catalog, const struct place *place,
                            gammafs_stat *stat, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
#pragma GCC unroll 8
    for (size_t index = 0; index < sizeof attribute_readers / sizeof *attribute_readers; index++) {
        attribute_readers[index].read(catalog, place, stat, &cause);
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

/* ---- Entries ---- */

/* Leaves `content` empty for an entry without one. */
static bool read_content(const gammafs_image *image, const struct place *place,
                         struct content *content, gammafs_error *error)
{
    *content = (struct content){0};
    const uint64_t number = place_content(image->catalog, place, error);
    return !failed(error) &&
           (number == CONTENT_NONE || content_get(image->contents, number, content, error));
}

static void read_type_details(const gammafs_image *image, const struct place *place,
                              gammafs_stat *stat, gammafs_error *error)
{
    struct content content;
    gammafs_bytes target;
    if (S_ISREG(stat->mode) && read_content(image, place, &content, error)) {
        stat->size = content.size;
        stat->hole_bytes = holes_bytes(&content.holes);
    } else if (S_ISLNK(stat->mode) && read_target(image->catalog, place, &target, error)) {
        stat->size = target.length;
    } else if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode)) {
        stat->device = column_get(&image->catalog->entries[ENTRY_DETAIL], place->row, error);
    }
}

bool image_stat(const gammafs_image *image, const struct place *place, gammafs_stat *stat,
                gammafs_error *error)
{
    const uint32_t type = place_type(image->catalog, place, error);
    /* The attributes start as the values that stand in for lost ones. */
    *stat = (gammafs_stat){
        .parent = place->parent,
        .subtree_end = place->end,
        .inode = place->entry,
        .children = place->children,
        .mode = type | (place->is_directory ? S_IRWXU : S_IRUSR | S_IWUSR),
        .links = 1,
        .user = UINT32_MAX,
        .group = UINT32_MAX,
        .shared_tree = place->piece == PIECE_NONE ? 0 : place->piece + 1,
    };
    read_type_details(image, place, stat, error);
    return !failed(error) && read_attributes(image->catalog, place, stat, error);
}

gammafs_status gammafs_get_stat(const gammafs_image *image, gammafs_entry entry, gammafs_stat *stat,
                                gammafs_error *error)
{
    struct place place;
    stat->lost = 0;
    if (catalog_begin_call(image->catalog, entry, &place, error))
        image_stat(image, &place, stat, error);
    return error->status;
}

static bool begin_typed_call(const gammafs_image *image, gammafs_entry entry, uint32_t type,
                             const char *type_name, struct place *place, gammafs_error *error)
{
    return catalog_begin_call(image->catalog, entry, place, error) &&
           (place_type(image->catalog, place, error) == type ||
            fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: entry %" PRIu64 " is no %s",
                 container_name(image->container), entry, type_name));
}

gammafs_status gammafs_get_link_target(const gammafs_image *image, gammafs_entry entry,
                                       gammafs_bytes *target, gammafs_error *error)
{
    struct place place;
    if (begin_typed_call(image, entry, S_IFLNK, "symlink", &place, error))
        read_target(image->catalog, &place, target, error);
    return error->status;
}

gammafs_status gammafs_get_xattr(const gammafs_image *image, gammafs_entry entry, uint32_t index,
                                 gammafs_bytes *name, gammafs_bytes *value, gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    struct place place;
    uint64_t first = 0;
    if (!catalog_begin_call(catalog, entry, &place, error))
        return error->status;
    if (index >= xattr_range(catalog, place_own_row(&place), &first, error)) {
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such extended attribute");
        return error->status;
    }
    const uint64_t pair = 2 * (first + index);
    if (catalog_value_at(catalog, column_get(&catalog->xattrs, pair, error), name, error) &&
        catalog_value_at(catalog, column_get(&catalog->xattrs, pair + 1, error), value, error) &&
        !catalog_is_string(*name, CATALOG_MAX_XATTR_NAME))
        fail_damaged(error, catalog->container, "an extended attribute has an illegal name");
    return error->status;
}

gammafs_status gammafs_read(const gammafs_image *image, gammafs_entry entry, uint64_t offset,
                            void *buffer, size_t length, size_t *received, gammafs_error *error)
{
    struct content content;
    struct place place;
    *received = 0;
    if (!begin_typed_call(image, entry, S_IFREG, "regular file", &place, error) ||
        !read_content(image, &place, &content, error))
        return error->status;
    length = minimum(length, excess(content.size, offset));
    if (length > 0 && content_read(image->contents, &content, offset, length, buffer, error))
        *received = length;
    return error->status;
}

gammafs_status gammafs_find_data(const gammafs_image *image, gammafs_entry entry, uint64_t offset,
                                 uint64_t *start, uint64_t *end, gammafs_error *error)
{
    struct content content;
    struct place place;
    struct interval data = {0};
    if (begin_typed_call(image, entry, S_IFREG, "regular file", &place, error) &&
        read_content(image, &place, &content, error))
        data = content_find_data(&content, offset, error);
    *start = data.start;
    *end = data.end;
    return error->status;
}
