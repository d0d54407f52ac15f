/* Reads the shared trees. The table of anchors and each piece are checked on first use. */
#include "catalog/backend_shared.h"

#include <stdlib.h>

/* ---- Anchors ---- */

bool anchors_load(const struct catalog *catalog, gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t count = anchors_count(catalog);
    if (count == 0 || atomic_load_explicit(shared->anchors_checked, memory_order_acquire))
        return true;
    const struct column *rows = &shared->anchor_rows;
    const struct column *shifts = &shared->anchor_shifts;
    if (!column_load_range(rows, 0, count, error) ||
        !column_load_range(shifts, 0, count + 1, error) ||
        !column_load_range(&shared->anchor_pieces, 0, count, error))
        return false;
    bool sound =
        column_peek(rows, 0) > 0 && column_peek(shifts, 0) == 0 &&
        column_peek(rows, count - 1) < rows_count(catalog) &&
        column_peek(shifts, count) == catalog->summary[SUMMARY_ENTRIES] - rows_count(catalog);
    for (uint64_t number = 0; number < count; number++)
        sound &= (number == 0 || column_peek(rows, number - 1) < column_peek(rows, number)) &&
                 column_peek(shifts, number) <= column_peek(shifts, number + 1) &&
                 column_peek(&shared->anchor_pieces, number) < pieces_count(catalog);
    if (!sound)
        return fail_damaged(error, catalog->container, "the shared trees are out of order");
    atomic_store_explicit(shared->anchors_checked, true, memory_order_release);
    return true;
}

struct anchor anchor_at(const struct catalog *catalog, uint64_t number)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t row = column_peek(&shared->anchor_rows, number);
    return (struct anchor){.entry = row + column_peek(&shared->anchor_shifts, number),
                           .end = row + 1 + column_peek(&shared->anchor_shifts, number + 1),
                           .row = row,
                           .piece = column_peek(&shared->anchor_pieces, number)};
}

/* Counts the anchors whose entry, or else whose row, is less than `limit`. */
static inline uint64_t count_anchors(const struct catalog *catalog, uint64_t limit, bool by_entry)
{
    const struct shared_columns *shared = &catalog->shared;
    uint64_t low = 0;
    for (uint64_t high = anchors_count(catalog); low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        const bool is_below = column_peek(&shared->anchor_rows, middle) +
                                  (by_entry ? column_peek(&shared->anchor_shifts, middle) : 0) <
                              limit;
        low = is_below ? middle + 1 : low;
        high = is_below ? high : middle;
    }
    return low;
}

uint64_t anchors_before(const struct catalog *catalog, gammafs_entry entry)
{
    return count_anchors(catalog, entry, true);
}

uint64_t rows_before(const struct catalog *catalog, gammafs_entry entry)
{
    const uint64_t anchors = count_anchors(catalog, entry, true);
    if (anchors == 0)
        return entry;
    const struct anchor last = anchor_at(catalog, anchors - 1);
    return last.row + 1 + excess(entry, last.end);
}

gammafs_entry row_entry(const struct catalog *catalog, uint64_t row)
{
    const uint64_t anchors = count_anchors(catalog, row, false);
    return anchors == 0 ? row : row + column_peek(&catalog->shared.anchor_shifts, anchors);
}

/* ---- Pieces ---- */

static bool check_piece(const struct catalog *catalog, uint64_t number, struct piece *piece,
                        gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    piece->first_slot = column_get(&shared->piece_starts, number, error);
    piece->slot_count = column_get(&shared->piece_starts, number + 1, error) - piece->first_slot;
    if (failed(error))
        return false;
    if (piece->slot_count > CATALOG_MAX_PIECE_SLOTS)
        return fail_damaged(error, catalog->container, "a listing lies outside the catalog");
    if (!column_load_range(&shared->slot_kinds, piece->first_slot, piece->slot_count, error) ||
        !column_load_range(&shared->slot_targets, piece->first_slot, piece->slot_count, error) ||
        !column_load_range(&shared->slot_offsets, piece->first_slot, piece->slot_count, error))
        return false;
    const uint64_t value_limit =
        catalog->has_listings ? SLOT_SPECIAL : power_of_two(SLOT_VALUE_BITS);
    bool sound = true;
    uint64_t least_offset = 0;
    bool may_skip = false; /* the previous slot may stand for more than one entry */
    for (uint64_t index = 0; index < piece->slot_count; index++) {
        const struct slot slot = piece_slot(catalog, piece, index);
        sound &= column_peek(&shared->slot_kinds, piece->first_slot + index) < value_limit &&
                 slot.kind < SLOT_KINDS && slot.offset < CATALOG_MAX_ENTRIES &&
                 (may_skip ? slot.offset >= least_offset : slot.offset == least_offset);
        may_skip = slot_has_piece(slot.kind);
        sound &= !may_skip || slot.target < number;
        least_offset = slot.offset + 1;
    }
    if (!sound)
        return fail_not_a_tree(error, catalog);
    atomic_store_explicit(&shared->piece_checked[number], true, memory_order_release);
    return true;
}

struct catalog_window catalog_window_open(const struct catalog *catalog, uint64_t most_bytes)
{
    return (struct catalog_window){catalog, container_mark(catalog->container), most_bytes};
}

void catalog_window_trim(const struct catalog_window *window)
{
    const struct catalog *catalog = window->catalog;
    /* A piece that counts as checked is read without loading its slots. */
    if (container_unload(catalog->shared.slot_kinds.container, window->start, window->most_bytes))
        for (uint64_t piece = 0; piece < pieces_count(catalog); piece++)
            atomic_store_explicit(&catalog->shared.piece_checked[piece], false,
                                  memory_order_relaxed);
}

/* A descent opens a piece on each level, so it has these two inline. */
static inline bool open_piece(const struct catalog *catalog, uint64_t number, struct piece *piece,
                              gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    const struct column *starts = &shared->piece_starts;
    if (number < pieces_count(catalog) &&
        atomic_load_explicit(&shared->piece_checked[number], memory_order_acquire)) {
        piece->first_slot = column_peek(starts, number);
        piece->slot_count = column_peek(starts, number + 1) - piece->first_slot;
        return !failed(error);
    }
    return check_piece(catalog, number, piece, error);
}

static inline bool fits_range(const struct catalog *catalog, const struct piece *piece,
                              uint64_t entries)
{
    if (piece->slot_count == 0)
        return entries == 0;
    const uint64_t last = piece->first_slot + piece->slot_count - 1;
    const uint64_t offset = column_peek(&catalog->shared.slot_offsets, last);
    return offset + 1 == entries ||
           (offset < entries &&
            slot_has_piece(column_peek(&catalog->shared.slot_kinds, last) & SLOT_KIND_MASK));
}

bool piece_open(const struct catalog *catalog, uint64_t number, struct piece *piece,
                gammafs_error *error)
{
    return open_piece(catalog, number, piece, error);
}

bool piece_open_in_range(const struct catalog *catalog, uint64_t number, uint64_t entries,
                         struct piece *piece, gammafs_error *error)
{
    return open_piece(catalog, number, piece, error) &&
           (fits_range(catalog, piece, entries) || fail_not_a_tree(error, catalog));
}

uint64_t piece_children(const struct catalog *catalog, uint64_t number, gammafs_error *error)
{
    return column_get(&catalog->shared.piece_children, number, error);
}

uint64_t piece_directories(const struct catalog *catalog, uint64_t number, gammafs_error *error)
{
    return column_get(&catalog->shared.piece_directories, number, error);
}

struct file_totals *pieces_total_files(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t count = pieces_count(catalog);
    struct file_totals *totals = allocate_zeroed(count, sizeof *totals, error);
    struct piece piece;
    for (uint64_t number = 0;
         totals != NULL && number < count && piece_open(catalog, number, &piece, error); number++)
        for (uint64_t index = 0; index < piece.slot_count; index++) {
            const struct slot slot = piece_slot(catalog, &piece, index);
            const uint64_t held = slot_content(slot.kind, slot.target);
            struct file_totals own = {.files = slot.kind <= SLOT_EXECUTABLE};
            struct content content;
            if (slot_has_piece(slot.kind))
                own = totals[slot.target];
            else if (held != CONTENT_NONE && content_get(catalog->contents, held, &content, error))
                own.bytes = content.size;
            totals[number].files += own.files;
            totals[number].bytes += own.bytes;
        }
    if (!failed(error))
        return totals;
    free(totals);
    return NULL;
}

struct slot piece_named_slot(const struct catalog *catalog, const struct piece *piece,
                             uint64_t index, uint64_t *name, gammafs_error *error)
{
    *name = piece_name(catalog, piece, index, error);
    return piece_slot(catalog, piece, index);
}

uint32_t slot_mode(const struct catalog *catalog, uint32_t kind_value, gammafs_error *error)
{
    const enum slot_kind kind = kind_value & SLOT_KIND_MASK;
    const uint32_t mode = catalog_slot_mode(kind) ^ kind_value >> SLOT_MODE_SHIFT;
    if (catalog_is_mode(mode) && catalog_slot_kind(mode) == kind)
        return mode;
    fail_damaged(error, catalog->container, "an entry has an illegal mode");
    return 0;
}

/* ---- A cursor in a shared tree or at its anchor ---- */

bool shared_set_subtree(struct cursor *cursor, uint64_t subtree, gammafs_error *error)
{
    cursor->subtree = subtree;
    cursor->children =
        subtree == SUBTREE_NONE ? 0 : piece_children(cursor->catalog, subtree - 1, error);
    const uint64_t below = cursor->end - cursor->entry - 1;
    /* Forged runs could give a directory more children than there are names, or than memory holds.
     */
    if (cursor->children > minimum(below, cursor->catalog->names.starts.count) ||
        (cursor->children == 0 && below > 0) || cursor->depth > GAMMAFS_MAX_DEPTH)
        return fail_not_a_tree(error, cursor->catalog);
    return !failed(error);
}

bool shared_move_to(struct cursor *cursor, const struct placed_slot *placed, uint64_t slot_number,
                    gammafs_error *error)
{
    cursor->parent = cursor->entry;
    cursor->entry = placed->entries.first;
    cursor->end = placed->entries.end;
    cursor->depth++;
    cursor->is_directory = placed->slot.kind == SLOT_DIRECTORY;
    cursor->backend.place = placed->row;
    cursor->backend.is_shared = true;
    cursor->backend.slot_value = placed->slot.kind_value;
    cursor->backend.slot_target = placed->slot.target;
    cursor->backend.slot_number = slot_number;
    return shared_set_subtree(cursor, cursor->is_directory ? placed->slot.target + 1 : SUBTREE_NONE,
                              error);
}

/* The last slot whose offset is at most `wanted`, in a piece with so many `entries`. */
static inline uint64_t find_slot(const struct column *offsets, const struct piece *piece,
                                 uint64_t entries, uint64_t wanted)
{
    /* Each slot takes at least one entry, so in a piece of files these bounds meet at once. */
    uint64_t low = excess(piece->slot_count, entries - wanted);
    for (uint64_t count = minimum(piece->slot_count, wanted + 1) - low; count > 1;) {
        const uint64_t half = count / 2;
        low += column_peek(offsets, piece->first_slot + low + half) <= wanted ? half : 0;
        count -= half;
    }
    return low;
}

bool shared_descend(struct cursor *cursor, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = cursor->catalog;
    const struct column *offsets = &catalog->shared.slot_offsets;
    struct placed_slot at = {.slot = {.kind = SLOT_RUN, .target = cursor->subtree - 1},
                             .entries = {cursor->entry + 1, cursor->end},
                             .row = cursor->backend.place};
    uint64_t slot_number = 0;
    while (at.slot.kind == SLOT_RUN) {
        const uint64_t entries = at.entries.end - at.entries.first;
        struct piece piece;
        if (!open_piece(catalog, at.slot.target, &piece, error))
            return false;
        if (!fits_range(catalog, &piece, entries))
            return fail_not_a_tree(error, catalog);
        const uint64_t index = find_slot(offsets, &piece, entries, entry - at.entries.first);
        slot_number = piece.first_slot + index;
        at.slot = piece_slot(catalog, &piece, index);
        if (index + 1 < piece.slot_count)
            at.entries.end = at.entries.first + column_peek(offsets, slot_number + 1);
        at.entries.first += at.slot.offset;
        if (!at.row.is_inherited)
            at.row = place_of_slot(place_below(catalog, at.row, error), index);
    }
    return shared_move_to(cursor, &at, slot_number, error);
}

static gammafs_entry checked_child(const struct cursor *directory, gammafs_entry child,
                                   gammafs_error *error)
{
    if (child > directory->entry && child < directory->end)
        return child;
    fail_not_a_tree(error, directory->catalog);
    return GAMMAFS_ROOT;
}

gammafs_entry shared_child(const struct cursor *directory, uint64_t index, gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    gammafs_entry first = directory->entry + 1;
    if (directory->children == directory->end - first)
        return checked_child(directory, first + index, error);
    struct piece piece;
    bool going = piece_open(catalog, directory->subtree - 1, &piece, error);
    for (uint64_t next = 0; going && next < piece.slot_count;) {
        const struct slot slot = piece_slot(catalog, &piece, next++);
        const bool is_run = slot.kind == SLOT_RUN;
        const uint64_t children = is_run ? piece_children(catalog, slot.target, error) : 1;
        if (index >= children) {
            index -= children;
            continue;
        }
        first += slot.offset;
        if (!is_run)
            return checked_child(directory, first, error);
        going = piece_open(catalog, slot.target, &piece, error);
        next = 0;
    }
    return checked_child(directory, directory->end, error);
}

bool shared_find_child(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                       gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    gammafs_entry first = directory->entry + 1;
    bool is_equal = false;
    for (struct slot slot = {.kind = SLOT_RUN, .target = directory->subtree - 1};
         slot.kind == SLOT_RUN; first += slot.offset) {
        struct piece piece;
        if (!piece_open(catalog, slot.target, &piece, error))
            return false;
        const struct name_list list = {&catalog->shared.slot_names, piece.first_slot,
                                       piece.slot_count};
        const uint64_t count = catalog_search_names(catalog, list, name, &is_equal, error);
        if (count == 0)
            return false;
        slot = piece_slot(catalog, &piece, count - 1);
    }
    if (is_equal)
        *child = checked_child(directory, first, error);
    return is_equal && !failed(error);
}
