/* Lists snapshots, sorts them by release, and counts what each one holds and adds. */
#include "catalog/snapshots.h"

#include "catalog/backend_walks.h"
#include "catalog/release_name.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- Listing ---- */

/* One pass over the listing and the anchors together, since there may be a million of each. */
static bool list_rows(const struct catalog *catalog, const struct cursor *directory,
                      struct snapshots *snapshots, gammafs_error *error)
{
    const uint64_t anchor_count = anchors_count(catalog);
    uint64_t next_anchor = anchors_before(catalog, directory->entry);
    gammafs_entry first = directory->entry + 1;
    for (uint64_t index = 0; index < directory->children; index++) {
        const uint64_t row = rows_child(directory, index);
        const uint64_t end_row = rows_child(directory, index + 1);
        struct snapshot *snapshot = &snapshots->items[snapshots->count++];
        *snapshot = (struct snapshot){
            .entries = {first, first + end_row - row}, .attributes = row, .is_selected = true};
        for (; next_anchor < anchor_count &&
               column_peek(&catalog->shared.anchor_rows, next_anchor) < end_row;
             next_anchor++) {
            const struct anchor anchor = anchor_at(catalog, next_anchor);
            snapshot->entries.end += anchor.end - anchor.entry - 1;
        }
        first = snapshot->entries.end;
        const uint64_t name = column_get(&catalog->items[ITEM_NAME],
                                         directory->backend.first_child_item + index, error);
        if (!catalog_name_at(catalog, name, &snapshot->name, error))
            return false;
    }
    return true;
}

static uint64_t own_row(struct row_place place)
{
    return place.is_inherited ? ROW_NONE : place.row;
}

static bool list_slots(const struct cursor *directory, struct snapshots *snapshots,
                       gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    struct slot_walk walk = {.catalog = catalog};
    struct placed_slot placed = cursor_slot(directory);
    bool going = slot_walk_enter(&walk, &placed, error);
    while (going && slot_walk_next(&walk, &placed, error) == FLOW_CONTINUE) {
        if (placed.slot.kind == SLOT_RUN) {
            going = slot_walk_enter(&walk, &placed, error);
        } else if (snapshots->count == directory->children) {
            going = fail_not_a_tree(error, catalog);
        } else {
            struct snapshot *snapshot = &snapshots->items[snapshots->count++];
            *snapshot = (struct snapshot){
                .entries = placed.entries, .attributes = own_row(placed.row), .is_selected = true};
            going = catalog_name_at(catalog, placed.name, &snapshot->name, error);
        }
    }
    free(walk.levels);
    return !failed(error) &&
           (snapshots->count == directory->children || fail_not_a_tree(error, catalog));
}

static bool add_entry(const struct cursor *cursor, struct snapshots *snapshots,
                      gammafs_error *error)
{
    struct snapshot *snapshot = &snapshots->items[snapshots->count++];
    *snapshot = (struct snapshot){.entries = {cursor->entry, cursor->end},
                                  .attributes = own_row(cursor->backend.place),
                                  .is_selected = true};
    return cursor_name(cursor, &snapshot->name, error);
}

bool snapshots_list(const struct catalog *catalog, gammafs_entry under, struct snapshots *snapshots,
                    gammafs_error *error)
{
    struct cursor cursor;
    if (!cursor_open(&cursor, catalog, under, error))
        return false;
    snapshots->items = allocate(maximum(cursor.children, 1), sizeof *snapshots->items, error);
    if (snapshots->items == NULL)
        return false;
    if (!cursor.is_directory)
        return add_entry(&cursor, snapshots, error);
    return cursor.subtree == SUBTREE_NONE ? list_rows(catalog, &cursor, snapshots, error)
                                          : list_slots(&cursor, snapshots, error);
}

void snapshots_free(struct snapshots *snapshots)
{
    free(snapshots->items);
    *snapshots = (struct snapshots){0};
}

gammafs_bytes snapshot_find_xattr(const struct catalog *catalog, const struct snapshot *snapshot,
                                  const char *name, gammafs_error *error)
{
    const size_t length = strlen(name);
    uint64_t first = 0;
    const struct row_place place = {snapshot->attributes, snapshot->attributes == ROW_NONE};
    for (uint64_t left = place_xattr_range(catalog, place, &first, error); left-- > 0;) {
        const uint64_t pair = 2 * (first + left);
        gammafs_bytes text;
        if (catalog_value_at(catalog, column_get(&catalog->xattrs, pair, error), &text, error) &&
            text.length == length && memcmp(text.bytes, name, length) == 0 &&
            catalog_value_at(catalog, column_get(&catalog->xattrs, pair + 1, error), &text, error))
            return text;
    }
    return (gammafs_bytes){0};
}

int64_t snapshot_time(const struct catalog *catalog, const struct snapshot *snapshot,
                      gammafs_error *error)
{
    struct cursor cursor;
    gammafs_snapshot_info info = {0};
    if (cursor_open(&cursor, catalog, snapshot->entries.first, error))
        cursor_snapshot_info(&cursor, &info, error);
    return info.time;
}

/* ---- Release order: the path order of the names as release_name.c respells them ---- */

struct keyed_snapshot {
    struct snapshot snapshot;
    size_t key_start; /* of its respelled name, among those of all snapshots */
    size_t key_length;
};

static int compare_entries(const void *first, const void *second)
{
    const gammafs_entry one = ((const struct snapshot *)first)->entries.first;
    const gammafs_entry other = ((const struct snapshot *)second)->entries.first;
    return (one > other) - (one < other);
}

static int compare_snapshots(const void *first, const void *second, void *context)
{
    const struct keyed_snapshot *one = first;
    const struct keyed_snapshot *other = second;
    const uint8_t *keys = context;
    const int order =
        catalog_compare_names((gammafs_bytes){keys + one->key_start, one->key_length},
                              (gammafs_bytes){keys + other->key_start, other->key_length});
    return order != 0 ? order : compare_entries(&one->snapshot, &other->snapshot);
}

/* The names of commits are never respelled, and there may be a million of them. */
static bool are_all_commits(const struct snapshots *snapshots)
{
    for (size_t index = 0; index < snapshots->count; index++)
        if (release_name_commit(snapshots->items[index].name) == NULL)
            return false;
    return true;
}

bool snapshots_sort_by_release(struct snapshots *snapshots, gammafs_error *error)
{
    if (are_all_commits(snapshots))
        return true;
    struct keyed_snapshot *keyed = allocate(snapshots->count, sizeof *keyed, error);
    if (keyed == NULL)
        return false;
    struct buffer keys = {0};
    bool in_order = true;
    for (size_t index = 0; index < snapshots->count; index++) {
        const size_t start = keys.length;
        if (!release_name_append_key(&keys, snapshots->items[index].name, error))
            break;
        keyed[index] = (struct keyed_snapshot){snapshots->items[index], start, keys.length - start};
        in_order = in_order && (index == 0 || compare_snapshots(&keyed[index - 1], &keyed[index],
                                                                keys.bytes) < 0);
    }
    if (!failed(error) && !in_order) {
        qsort_r(keyed, snapshots->count, sizeof *keyed, compare_snapshots, keys.bytes);
        for (size_t index = 0; index < snapshots->count; index++)
            snapshots->items[index] = keyed[index].snapshot;
    }
    buffer_free(&keys);
    free(keyed);
    return !failed(error);
}

void snapshots_sort_by_path(struct snapshots *snapshots)
{
    qsort(snapshots->items, snapshots->count, sizeof *snapshots->items, compare_entries);
}

/* ---- Sizes, in time that follows the rows and the pieces ---- */

struct snapshot_sizes {
    const struct catalog *catalog;
    struct file_totals *piece_totals;
    struct piece_walk walk; /* through the pieces that no earlier snapshot has */
    bool *seen;             /* for each content */
    uint64_t next_anchor;
    gammafs_snapshot snapshot;
};

/* Gives the size of a content, and counts the content as new if no earlier file had it. */
static uint64_t meet_content(struct snapshot_sizes *sizes, uint64_t number, gammafs_error *error)
{
    struct content content;
    if (number == CONTENT_NONE || !content_get(sizes->catalog->contents, number, &content, error))
        return 0;
    if (!sizes->seen[number]) {
        sizes->seen[number] = true;
        sizes->snapshot.new_files++;
        sizes->snapshot.new_bytes += content.size;
    }
    return content.size;
}

static void count_anchor(struct snapshot_sizes *sizes, struct anchor anchor, gammafs_error *error)
{
    sizes->snapshot.files += sizes->piece_totals[anchor.piece].files;
    sizes->snapshot.bytes += sizes->piece_totals[anchor.piece].bytes;
    gammafs_entry entry = 0;
    struct slot slot;
    if (piece_walk_start(&sizes->walk, anchor, (struct entry_range){0, anchor.end}, error))
        while (piece_walk_next(&sizes->walk, &entry, &slot, error) == FLOW_CONTINUE)
            meet_content(sizes, slot_content(slot.kind, slot.target), error);
}

static void count_rows(struct snapshot_sizes *sizes, const struct cursor *cursor,
                       gammafs_error *error)
{
    const struct catalog *catalog = sizes->catalog;
    for (uint64_t row = cursor->backend.place.row; row < cursor->backend.end_row && !failed(error);
         row++) {
        const uint64_t content = row_content(catalog, row, error);
        sizes->snapshot.files += content != CONTENT_NONE ||
                                 S_ISREG(catalog_mode(catalog, row_entry(catalog, row), error));
        sizes->snapshot.bytes += meet_content(sizes, content, error);
    }
    for (const uint64_t end = anchors_before(catalog, cursor->end);
         sizes->next_anchor < end && !failed(error); sizes->next_anchor++)
        count_anchor(sizes, anchor_at(catalog, sizes->next_anchor), error);
}

static bool count_snapshot(struct snapshot_sizes *sizes, const struct cursor *cursor,
                           bool is_shared, gammafs_error *error)
{
    sizes->snapshot = (gammafs_snapshot){.entry = cursor->entry};
    if (is_shared && cursor->is_directory) {
        count_anchor(sizes, (struct anchor){cursor->entry, cursor->end, 0, cursor->subtree - 1},
                     error);
    } else if (is_shared) {
        sizes->snapshot.files = S_ISREG(cursor_mode(cursor, error));
        sizes->snapshot.bytes = meet_content(sizes, cursor_content(cursor, error), error);
    } else {
        count_rows(sizes, cursor, error);
    }
    return !failed(error);
}

bool snapshots_measure(const struct cursor *folder, gammafs_snapshot_function visit, void *context,
                       gammafs_error *error)
{
    const struct catalog *catalog = folder->catalog;
    const bool is_shared = folder->subtree != SUBTREE_NONE;
    struct snapshot_sizes sizes = {
        .catalog = catalog,
        .next_anchor = is_shared ? 0 : anchors_before(catalog, folder->entry),
        .piece_totals = pieces_total_files(catalog, error),
        .walk = {catalog, piece_walk_want_all(catalog, error), .prunes = true},
        .seen = allocate_zeroed(contents_count(catalog->contents), sizeof(bool), error)};
    bool going = sizes.piece_totals != NULL && sizes.walk.wanted != NULL && sizes.seen != NULL;
    struct cursor child;
    for (uint64_t index = 0; going && index < folder->children; index++)
        going = cursor_open_child(&child, folder, index, error) &&
                count_snapshot(&sizes, &child, is_shared, error) &&
                (visit(context, &sizes.snapshot) || fail_cancelled(error));
    free(sizes.piece_totals);
    free(sizes.walk.wanted);
    piece_walk_free(&sizes.walk);
    free(sizes.seen);
    return going;
}
