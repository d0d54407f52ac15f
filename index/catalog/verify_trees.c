/*
 * Checks the rows of format 3 against the pieces that they go with. A piece and its rows are
 * entered once, however many snapshots share the two. Only the subtrees that hold hard links are
 * gone through at each of their places, since a link's distance leads elsewhere from each.
 */
#include "catalog/backend_verify.h"

#include "support/interner.h"

#include <stdlib.h>

/* What lies in and below a piece with rows of its own. */
struct rows_extent {
    uint64_t first_row;
    bool varies; /* as the lowest bit of ENTRY_BELOW, but from the owner of the first row */
    bool has_links;
};

struct tree_check {
    const struct catalog *catalog;
    const struct job *job;
    struct entry_tally *tally;
    struct slot_walk walk;
    struct interner pairs; /* a piece and its first row */
    struct rows_extent *extents;
    size_t extent_capacity;
    struct numbers open_pairs; /* for each level of the walk */
    struct numbers serials;
};

#define fail_rows(error, catalog) \
    fail_damaged(error, (catalog)->container, "the attributes contradict their tree")

static bool owners_differ(const struct catalog *catalog, uint64_t row, uint64_t other,
                          gammafs_error *error)
{
    const struct column *columns = catalog->entries;
    return column_get(&columns[ENTRY_USER], row, error) !=
               column_get(&columns[ENTRY_USER], other, error) ||
           column_get(&columns[ENTRY_GROUP], row, error) !=
               column_get(&columns[ENTRY_GROUP], other, error);
}

/* The number of the pair below a slot, or INTERNER_ABSENT if it has none or is not known yet. */
static uint32_t find_pair(const struct tree_check *check, const struct placed_slot *placed,
                          gammafs_error *error)
{
    const struct row_place below = place_below(check->catalog, placed->row, error);
    const uint64_t key[] = {placed->slot.target, below.row};
    return slot_has_piece(placed->slot.kind) && !below.is_inherited
               ? interner_find(&check->pairs, key, sizeof key)
               : INTERNER_ABSENT;
}

/* ---- Each distinct piece with its rows, children first ---- */

static bool fits_kind(const struct stored_row *row, enum slot_kind kind)
{
    const uint64_t *values = row->values;
    if (slot_has_piece(kind) ? values[ENTRY_LINKS] != 1 : values[ENTRY_BELOW] != 0)
        return false;
    return (values[ENTRY_LINK_DISTANCE] == 0 || values[ENTRY_LINKS] > 1) &&
           (values[ENTRY_DETAIL] == 0 || kind == SLOT_SPECIAL) &&
           (kind != SLOT_RUN || (row->xattr_count == 0 && values[ENTRY_SNAPSHOT] == 0));
}

/* Checks a slot's row once all below it is checked, and adds it to `extent`. */
static bool check_row(const struct tree_check *check, const struct placed_slot *placed,
                      const struct stored_row *row, struct rows_extent *extent,
                      gammafs_error *error)
{
    const struct catalog *catalog = check->catalog;
    const uint32_t pair = find_pair(check, placed, error);
    const struct rows_extent below = pair >= check->extent_capacity
                                         ? (struct rows_extent){.first_row = placed->row.row}
                                         : check->extents[pair];
    const bool varies =
        below.varies || owners_differ(catalog, below.first_row, placed->row.row, error);
    extent->varies |= varies || row->xattr_count > 0 || row->values[ENTRY_DETAIL] != 0 ||
                      owners_differ(catalog, extent->first_row, placed->row.row, error);
    extent->has_links |= below.has_links || row->values[ENTRY_LINKS] > 1;
    return verify_xattrs(catalog, placed->row.row, check->tally, error) &&
           ((fits_kind(row, placed->slot.kind) && varies == row->values[ENTRY_BELOW] % 2) ||
            fail_rows(error, catalog));
}

static bool enter_pair(struct tree_check *check, const struct placed_slot *placed,
                       uint64_t first_row, gammafs_error *error)
{
    const uint64_t key[] = {placed->slot.target, first_row};
    uint64_t pair = 0;
    if (!job_continues(check->job, error) || !slot_walk_enter(&check->walk, placed, error) ||
        !interner_add(&check->pairs, key, sizeof key, &pair, error) ||
        !reserve(&check->extents, &check->extent_capacity, pair + 1, sizeof *check->extents, error))
        return false;
    check->extents[pair] = (struct rows_extent){.first_row = first_row};
    const uint64_t count = check->walk.levels[check->walk.depth - 1].piece.slot_count;
    return ((count > 0 && first_row + count <= placed->row.row) ||
            fail_rows(error, check->catalog)) &&
           numbers_push(&check->open_pairs, pair, error);
}

/* Enters what lies below a slot if that is new, and otherwise checks the slot. */
static bool take_slot(struct tree_check *check, const struct placed_slot *placed,
                      struct rows_extent *extent, bool *has_entered, gammafs_error *error)
{
    struct stored_row row;
    if (!catalog_read_row(check->catalog, placed->row.row, &row, error))
        return false;
    *has_entered = row.below != 0 && slot_has_piece(placed->slot.kind) &&
                   find_pair(check, placed, error) == INTERNER_ABSENT;
    return *has_entered ? enter_pair(check, placed, row.below - 1, error)
                        : check_row(check, placed, &row, extent, error);
}

/* A slot whose piece has been entered is taken a second time, when that piece has ended. */
static bool check_top(struct tree_check *check, const struct placed_slot *top, gammafs_error *error)
{
    struct slot_walk *walk = &check->walk;
    struct rows_extent whole = {.first_row = top->row.row};
    bool has_entered = false;
    bool going = take_slot(check, top, &whole, &has_entered, error);
    while (going && walk->depth > 0) {
        const size_t depth = walk->depth - 1;
        struct placed_slot placed;
        if (piece_level_next(check->catalog, &walk->levels[depth], &placed, error) == FLOW_STOP) {
            check->open_pairs.count = --walk->depth;
            continue;
        }
        going = !failed(error) &&
                take_slot(check, &placed, &check->extents[check->open_pairs.values[depth]],
                          &has_entered, error);
        walk->levels[depth].next_slot -= has_entered;
    }
    return going && take_slot(check, top, &whole, &has_entered, error);
}

/* ---- Serials and hard links, a child of the root at a time ---- */

static bool check_link(const struct tree_check *check, gammafs_entry entry, gammafs_entry least,
                       struct numbers *linked, gammafs_error *error)
{
    const struct catalog *catalog = check->catalog;
    struct cursor cursor;
    struct cursor first;
    gammafs_stat stat;
    return job_continues(check->job, error) && cursor_open(&cursor, catalog, entry, error) &&
           cursor_stat(&cursor, &stat, error) && cursor_open(&first, catalog, stat.inode, error) &&
           verify_link(catalog, cursor.backend.place.row, first.backend.place.row, error) &&
           ((stat.inode >= least && linked->count < CATALOG_MAX_ROWS) ||
            fail_rows(error, catalog)) &&
           numbers_push(linked, stat.inode, error);
}

/* Appends to `linked` for each hard link at or below the slot. None may lead before `least`. */
static bool check_links(struct tree_check *check, struct placed_slot placed, gammafs_entry least,
                        struct numbers *linked, gammafs_error *error)
{
    do {
        const uint32_t pair = find_pair(check, &placed, error);
        if (pair != INTERNER_ABSENT && check->extents[pair].has_links)
            slot_walk_enter(&check->walk, &placed, error);
        else if (place_value(check->catalog, placed.row, ENTRY_LINKS, error) > 1)
            check_link(check, placed.entries.first, least, linked, error);
    } while (!failed(error) && slot_walk_next(&check->walk, &placed, error) == FLOW_CONTINUE);
    return !failed(error);
}

static bool check_snapshot(struct tree_check *check, const struct placed_slot *placed,
                           gammafs_error *error)
{
    const struct catalog *catalog = check->catalog;
    const uint64_t value = place_value(catalog, placed->row, ENTRY_SNAPSHOT, error);
    if (!numbers_push(&check->serials, value / 2, error))
        return false;
    if (value % 2 == 1) {
        check->tally->flags |= SUMMARY_FLAG_LINKED_SNAPSHOTS;
        return check_links(check, *placed, GAMMAFS_ROOT, &check->tally->linked, error);
    }
    struct numbers linked = {0};
    const bool sound = check_links(check, *placed, placed->entries.first, &linked, error) &&
                       verify_link_counts(catalog, &linked, error);
    numbers_free(&linked);
    return sound;
}

static bool check_snapshots(struct tree_check *check, gammafs_error *error)
{
    struct slot_walk walk = {.catalog = check->catalog};
    struct placed_slot placed = check->catalog->tops[TOP_ROOT];
    bool going = slot_walk_enter(&walk, &placed, error);
    while (going && slot_walk_next(&walk, &placed, error) == FLOW_CONTINUE)
        going = placed.slot.kind == SLOT_RUN ? slot_walk_enter(&walk, &placed, error)
                                             : check_snapshot(check, &placed, error);
    free(walk.levels);
    return !failed(error) && verify_link_counts(check->catalog, &check->tally->linked, error);
}

/* The serials differ, and each lies in a batch. */
static bool check_serials(const struct catalog *catalog, struct numbers *serials,
                          gammafs_error *error)
{
    const struct column *batches = &catalog->batches[BATCH_SERIAL];
    bool sound = numbers_sort(serials->values, serials->count, error) &&
                 (serials->count == 0 ||
                  (batches->count > 0 && column_get(batches, 0, error) <= serials->values[0]));
    for (size_t index = 1; sound && index < serials->count; index++)
        sound = serials->values[index - 1] < serials->values[index];
    for (uint64_t index = 0, previous = 0; sound && index < batches->count; index++) {
        const uint64_t serial = column_get(batches, index, error);
        sound = previous < serial && serial <= catalog->summary[SUMMARY_LAST_SERIAL];
        previous = serial;
    }
    return sound || fail_damaged(error, catalog->container, "a snapshot has an illegal serial");
}

/* ---- The totals ---- */

static void tally_mode(const struct catalog *catalog, struct slot slot, struct entry_tally *tally,
                       gammafs_error *error)
{
    if (slot.kind != SLOT_RUN && slot.kind_value >> SLOT_MODE_SHIFT != 0 &&
        catalog_mode_is_private(slot_mode(catalog, slot.kind_value, error)))
        tally->flags |= SUMMARY_FLAG_PRIVATE;
}

/* The modes of dropped pieces count too, since the flag stays while their text does. */
static bool take_totals(const struct catalog *catalog, struct entry_tally *tally,
                        gammafs_error *error)
{
    struct piece piece;
    for (enum top top = TOP_ROOT; top < TOPS; top++)
        tally_mode(catalog, catalog->tops[top].slot, tally, error);
    for (uint64_t number = 0;
         number < pieces_count(catalog) && piece_open(catalog, number, &piece, error); number++)
        for (uint64_t index = 0; index < piece.slot_count; index++)
            tally_mode(catalog, piece_slot(catalog, &piece, index), tally, error);
    struct file_totals totals;
    if (!catalog_count_files(catalog, &(gammafs_entry){GAMMAFS_ROOT}, 1, &totals, error))
        return false;
    tally->files = totals.files;
    tally->bytes = totals.bytes;
    uint8_t *held = catalog_find_held_contents(catalog, error);
    const bool may_have_dead = (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_DROPPED) != 0;
    bool sound = held != NULL;
    for (uint64_t content = 0; sound && content < contents_count(catalog->contents); content++) {
        tally->distinct_files += (held[content] & HELD_BY_TREE) != 0;
        sound = held[content] != 0 || may_have_dead || fail_files_disagree(error, catalog);
    }
    free(held);
    return sound;
}

bool verify_trees(const struct catalog *catalog, const struct job *job, struct entry_tally *tally,
                  gammafs_error *error)
{
    struct tree_check check = {
        .catalog = catalog, .job = job, .tally = tally, .walk = {.catalog = catalog}};
    const bool sound =
        catalog_check_ends(catalog, error) && check_top(&check, &catalog->tops[TOP_ROOT], error) &&
        check_top(&check, &catalog->tops[TOP_ANNEX], error) && check_snapshots(&check, error) &&
        check_serials(catalog, &check.serials, error) && take_totals(catalog, tally, error);
    free(check.walk.levels);
    interner_free(&check.pairs);
    free(check.extents);
    numbers_free(&check.open_pairs);
    numbers_free(&check.serials);
    return sound;
}
