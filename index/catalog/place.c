/* Finds an entry by descending from the root: through listings, and below an anchor pieces. */
#include "catalog/reader.h"
#include "content/contents.h"

#include <sys/stat.h>

/* Loads a listing's offsets and checks that they ascend from 1, once for each listing. */
static bool check_listing(const struct catalog *catalog, uint64_t listing, uint64_t first,
                          uint64_t end, gammafs_error *error)
{
    if (atomic_load_explicit(&catalog->listing_checked[listing], memory_order_acquire))
        return true;
    const struct column *offsets = &catalog->items[ITEM_OFFSET];
    if (first > end || end > offsets->count)
        return fail_damaged(error, catalog->container, "a listing lies outside the catalog");
    if (first < end && !column_load_range(offsets, first, end - first, error))
        return false;
    bool ascending = first == end || column_peek(offsets, first) == 1;
    for (uint64_t item = first + 1; item < end; item++)
        ascending &= column_peek(offsets, item - 1) < column_peek(offsets, item);
    if (!ascending)
        return fail_damaged(error, catalog->container, "a listing is out of order");
    atomic_store_explicit(&catalog->listing_checked[listing], true, memory_order_release);
    return true;
}

/* Completes a place from its item, and checks that its children fill its range of rows. */
static bool open_place(const struct catalog *catalog, struct place *place, gammafs_error *error)
{
    const uint64_t listing = column_get(&catalog->items[ITEM_LISTING], place->item, error);
    uint64_t end = 0;
    place->first_child_item = 0;
    place->is_directory = listing != 0;
    if (place->is_directory) {
        place->first_child_item = column_get(&catalog->listing_starts, listing - 1, error);
        end = column_get(&catalog->listing_starts, listing, error);
    }
    if (failed(error) || (place->is_directory &&
                          !check_listing(catalog, listing, place->first_child_item, end, error)))
        return false;
    place->children = end - place->first_child_item;
    const uint64_t size = place->end_row - place->row;
    const bool fits = place->children == 0
                          ? size == 1
                          : column_peek(&catalog->items[ITEM_OFFSET], end - 1) < size;
    if (!fits || place->depth > GAMMAFS_MAX_DEPTH)
        return fail_damaged(error, catalog->container, "the entries do not form a tree");
    return true;
}

/* Moves to the child whose subtree holds `row`, which lies strictly below the place. */
static bool descend_listing(const struct catalog *catalog, struct place *place, uint64_t row,
                            gammafs_error *error)
{
    /* Each child takes at least one row, which settles it at once in a directory of files. */
    uint64_t low = excess(place->children, place->end_row - row);
    uint64_t count = minimum(place->children, row - place->row) - low;
    while (count > 1) {
        const uint64_t half = count / 2;
        low += place_child_row(catalog, place, low + half) <= row ? half : 0;
        count -= half;
    }
    const uint64_t child = place_child_row(catalog, place, low);
    place->end_row = place_child_row(catalog, place, low + 1);
    place->parent_row = place->row;
    place->row = child;
    place->item = place->first_child_item + low;
    place->depth++;
    return open_place(catalog, place, error);
}

static bool take_piece(const struct catalog *catalog, struct place *place, uint64_t piece,
                       gammafs_error *error)
{
    place->piece = piece;
    place->children = piece == PIECE_NONE ? 0 : piece_children(catalog, piece, error);
    const uint64_t below = place->end - place->entry - 1;
    if (place->children > below || (place->children == 0 && below > 0) ||
        place->depth > GAMMAFS_MAX_DEPTH)
        return fail_damaged(error, catalog->container, "the entries do not form a tree");
    return !failed(error);
}

/* Turns the rows of a place into entries, and notices if it is the given anchor. */
static bool number_place(const struct catalog *catalog, struct place *place,
                         const struct anchor *anchor, gammafs_error *error)
{
    place->entry = place->row;
    place->parent = place->parent_row;
    place->end = place->end_row;
    if (!catalog_has_anchors(catalog))
        return true;
    if (place->parent_row != GAMMAFS_ROOT)
        place->parent = catalog_row_entry(catalog, place->parent_row);
    if (anchor->row != place->row) {
        place->entry = catalog_row_entry(catalog, place->row);
        place->end = catalog_row_entry(catalog, place->end_row);
        return true;
    }
    if (!place->is_directory || place->children > 0)
        return fail_damaged(error, catalog->container, "the entries do not form a tree");
    place->entry = anchor->entry;
    place->end = anchor->end;
    return take_piece(catalog, place, anchor->piece, error);
}

/* As descend_listing(), for a directory that a piece lists. */
static bool descend_piece(const struct catalog *catalog, struct place *place, gammafs_entry entry,
                          gammafs_error *error)
{
    place->parent = place->entry++;
    place->slot = (struct slot){.kind = SLOT_RUN, .target = place->piece};
    while (place->slot.kind == SLOT_RUN) {
        struct piece piece;
        if (!piece_open_in_range(catalog, place->slot.target, place->end - place->entry, &piece,
                                 error))
            return false;
        const struct column *offsets = &catalog->shared.slot_offsets;
        const uint64_t wanted = entry - place->entry;
        uint64_t index = minimum(piece.slot_count - 1, wanted);
        while (column_peek(offsets, piece.first_slot + index) > wanted)
            index--;
        place->slot_number = piece.first_slot + index;
        place->slot = piece_slot(catalog, &piece, index);
        if (index + 1 < piece.slot_count)
            place->end = place->entry + column_peek(offsets, place->slot_number + 1);
        place->entry += place->slot.offset;
    }
    place->depth++;
    place->is_shared = true;
    place->is_directory = place->slot.kind == SLOT_DIRECTORY;
    return take_piece(catalog, place, place->is_directory ? place->slot.target : PIECE_NONE, error);
}

static bool append_name(const struct catalog *catalog, const struct place *place,
                        struct buffer *path, gammafs_error *error)
{
    gammafs_bytes name;
    return path == NULL || (place_name(catalog, place, &name, error) &&
                            buffer_append(path, name.bytes, name.length, error) &&
                            buffer_append(path, "/", 1, error));
}

/* Moves to `entry`, which is at or below the place. `path`, unless NULL, gets each name and a '/'.
 */
static bool descend(const struct catalog *catalog, struct place *place, gammafs_entry entry,
                    struct buffer *path, gammafs_error *error)
{
    if (place->piece == PIECE_NONE && place->entry != entry) {
        const uint64_t anchors =
            catalog_has_anchors(catalog) ? catalog_anchors_before(catalog, entry + 1) : 0;
        /* The last one up to the entry. Without one the root stands in, with no shared entries. */
        const struct anchor anchor =
            anchors > 0 ? catalog_anchor(catalog, anchors - 1) : (struct anchor){.end = 1};
        const uint64_t row = anchor.row + excess(entry + 1, anchor.end);
        while (place->row != row)
            if (!descend_listing(catalog, place, row, error) ||
                !append_name(catalog, place, path, error))
                return false;
        if (!number_place(catalog, place, &anchor, error))
            return false;
    }
    while (place->entry != entry)
        if (!descend_piece(catalog, place, entry, error) ||
            !append_name(catalog, place, path, error))
            return false;
    return true;
}

bool place_find(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                gammafs_error *error)
{
    *place = (struct place){.end = catalog->summary[SUMMARY_ENTRIES],
                            .piece = PIECE_NONE,
                            .end_row = catalog->entries[0].count};
    if (entry >= place->end)
        return fail_damaged(error, catalog->container, "an entry lies outside the catalog");
    if ((catalog_has_anchors(catalog) && !catalog_load_anchors(catalog, error)) ||
        !open_place(catalog, place, error))
        return false;
    if (!place->is_directory)
        return fail_damaged(error, catalog->container, "the root is no directory");
    return descend(catalog, place, entry, NULL, error);
}

uint32_t place_mode(const struct catalog *catalog, const struct place *place, gammafs_error *error)
{
    if (place->is_shared)
        return catalog_slot_mode(place->slot.kind);
    const uint64_t mode = column_get(&catalog->items[ITEM_MODE], place->item, error);
    if (catalog_is_mode(mode) && S_ISDIR(mode) == place->is_directory)
        return (uint32_t)mode;
    fail_damaged(error, catalog->container, "an entry has an illegal mode");
    return 0;
}

uint32_t place_type(const struct catalog *catalog, const struct place *place, gammafs_error *error)
{
    if (place->is_directory)
        return S_IFDIR;
    gammafs_error cause;
    error_clear(&cause);
    const uint32_t mode = place_mode(catalog, place, &cause);
    if (!failed(&cause))
        return mode & S_IFMT;
    if (error_is_damage(&cause) && place_content(catalog, place, error) != CONTENT_NONE)
        return S_IFREG;
    fail_with(error, &cause);
    return 0;
}

int64_t place_seconds(const struct catalog *catalog, const struct place *place,
                      gammafs_error *error)
{
    return (int64_t)unzigzag(column_get(&catalog->entries[ENTRY_SECONDS], place->row, error));
}

uint64_t place_content(const struct catalog *catalog, const struct place *place,
                       gammafs_error *error)
{
    return place->is_shared ? slot_content(place->slot.kind, place->slot.target)
                            : catalog_row_content(catalog, place->row, error);
}

bool place_name(const struct catalog *catalog, const struct place *place, gammafs_bytes *name,
                gammafs_error *error)
{
    const uint64_t number = place->is_shared
                                ? column_get(&catalog->shared.slot_names, place->slot_number, error)
                                : column_get(&catalog->items[ITEM_NAME], place->item, error);
    return catalog_name_at(catalog, number, name, error);
}

uint64_t catalog_content(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    if (!catalog_has_anchors(catalog))
        return catalog_row_content(catalog, entry, error);
    if (!catalog_load_anchors(catalog, error))
        return CONTENT_NONE;
    const uint64_t row = catalog_rows_before(catalog, entry);
    if (catalog_row_entry(catalog, row) == entry)
        return catalog_row_content(catalog, row, error);
    struct place place;
    return place_find(catalog, entry, &place, error) ? place_content(catalog, &place, error)
                                                     : CONTENT_NONE;
}

uint64_t catalog_piece(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place.piece : PIECE_NONE;
}

gammafs_entry catalog_parent(const struct catalog *catalog, gammafs_entry entry,
                             gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place.parent : 0;
}

gammafs_entry catalog_subtree_end(const struct catalog *catalog, gammafs_entry entry,
                                  gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place.end : 0;
}

uint32_t catalog_mode(const struct catalog *catalog, gammafs_entry entry, gammafs_error *error)
{
    struct place place;
    return place_find(catalog, entry, &place, error) ? place_mode(catalog, &place, error) : 0;
}

bool catalog_name(const struct catalog *catalog, gammafs_entry entry, gammafs_bytes *name,
                  gammafs_error *error)
{
    struct place place;
    *name = catalog_bytes_of("");
    return entry == GAMMAFS_ROOT ||
           (place_find(catalog, entry, &place, error) && place_name(catalog, &place, name, error));
}

bool catalog_append_path(const struct catalog *catalog, gammafs_entry base, gammafs_entry entry,
                         struct buffer *path, gammafs_error *error)
{
    struct place place;
    if (!place_find(catalog, base, &place, error))
        return false;
    if (entry < base || entry >= place.end)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "entry %" PRIu64 " is not below entry %" PRIu64,
                    entry, base);
    if (!descend(catalog, &place, entry, path, error))
        return false;
    path->length -= entry != base;
    return true;
}

bool catalog_begin_call(const struct catalog *catalog, gammafs_entry entry, struct place *place,
                        gammafs_error *error)
{
    error_clear(error);
    if (entry >= catalog->summary[SUMMARY_ENTRIES])
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: there is no entry %" PRIu64,
                    container_name(catalog->container), entry);
    return place_find(catalog, entry, place, error);
}
