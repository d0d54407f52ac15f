/* Finds the entries that damage may affect, without entering the subtrees that it spares. */
#include "catalog/backend_walks.h"

#include <stdlib.h>

struct suspect_walk {
    const struct suspect_visitor *visitor;
    uint8_t *affected; /* for each piece, whether damage affects a slot in it or below it */
    bool has_damaged_rows;
    struct slot_walk slots;
    struct numbers directories; /* for each level of `slots`, the directory that it lists */
    gammafs_entry last_unlisted;
};

/* Whether damage affects a slot's entry or one below it. `affected` covers all lower pieces. */
static bool is_affected(const struct suspect_walk *walk, const struct piece *piece, uint64_t index)
{
    const struct catalog *catalog = walk->slots.catalog;
    const struct slot slot = piece_slot(catalog, piece, index);
    const uint64_t content = slot_content(slot.kind, slot.target);
    gammafs_bytes bytes;
    gammafs_error cause;
    error_clear(&cause);
    if (!catalog_name_at(catalog, piece_name(catalog, piece, index, &cause), &bytes, &cause))
        return true;
    if (slot.kind == SLOT_SYMLINK)
        return !catalog_link_target(catalog, slot.target, &bytes, &cause);
    if (slot_has_piece(slot.kind)) {
        piece_children(catalog, slot.target, &cause);
        piece_directories(catalog, slot.target, &cause);
        return failed(&cause) || walk->affected[slot.target] != 0;
    }
    return content != CONTENT_NONE && (content >= contents_count(catalog->contents) ||
                                       walk->visitor->damaged_contents[content] != 0);
}

static void mark_affected_pieces(const struct suspect_walk *walk)
{
    for (uint64_t number = 0; number < pieces_count(walk->slots.catalog); number++) {
        struct piece piece;
        gammafs_error cause;
        error_clear(&cause);
        walk->affected[number] = !piece_open(walk->slots.catalog, number, &piece, &cause);
        for (uint64_t index = 0; walk->affected[number] == 0 && index < piece.slot_count; index++)
            walk->affected[number] = is_affected(walk, &piece, index);
    }
}

static bool is_readable(const struct column *column)
{
    gammafs_error cause;
    error_clear(&cause);
    return column_load_range(column, 0, column->count, &cause);
}

static bool are_rows_readable(const struct catalog *catalog)
{
    bool readable = is_readable(&catalog->xattrs) && is_readable(&catalog->values.starts) &&
                    is_readable(&catalog->values.bytes);
    for (enum entry_column column = ENTRY_SECONDS; readable && column < ENTRY_COLUMNS; column++)
        readable = is_readable(&catalog->entries[column]);
    return readable;
}

static bool report_unlisted(struct suspect_walk *walk, gammafs_entry directory,
                            const gammafs_error *cause, gammafs_error *error)
{
    const bool is_known = directory == walk->last_unlisted;
    walk->last_unlisted = directory;
    return is_known || walk->visitor->unlisted(walk->visitor->context, directory, cause, error);
}

static bool may_have_lost_rows(const struct suspect_walk *walk, const struct placed_slot *placed)
{
    gammafs_error cause;
    error_clear(&cause);
    struct stored_row row;
    const struct row_place below = place_below(walk->slots.catalog, placed->row, &cause);
    return below.row == ROW_LOST ||
           (walk->has_damaged_rows &&
            (!below.is_inherited ||
             !catalog_read_row(walk->slots.catalog, below.row, &row, &cause)));
}

/* Enters the piece of a directory or a run, if damage may affect something in it. */
static bool enter_if_suspect(struct suspect_walk *walk, const struct placed_slot *placed,
                             gammafs_entry directory, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    if (walk->affected[placed->slot.target] == 0 && !may_have_lost_rows(walk, placed))
        return true;
    walk->directories.count = walk->slots.depth;
    return slot_walk_enter(&walk->slots, placed, &cause)
               ? numbers_push(&walk->directories, directory, error)
               : report_unlisted(walk, directory, &cause, error);
}

static bool visit_below(struct suspect_walk *walk, struct anchor anchor, gammafs_error *error)
{
    const struct suspect_visitor *visitor = walk->visitor;
    struct placed_slot placed = {.slot = {.kind = SLOT_DIRECTORY, .target = anchor.piece},
                                 .entries = {anchor.entry, anchor.end},
                                 .row = {.row = anchor.row}};
    bool going = enter_if_suspect(walk, &placed, anchor.entry, error);
    while (going) {
        /* A slot whose name cannot be read is whole otherwise, and the visitor finds the damage. */
        gammafs_error cause;
        error_clear(&cause);
        if (slot_walk_next(&walk->slots, &placed, &cause) == FLOW_STOP)
            break;
        const bool is_run = placed.slot.kind == SLOT_RUN;
        const gammafs_entry directory =
            is_run ? walk->directories.values[walk->slots.depth - 1] : placed.entries.first;
        going = (is_run || visitor->entry(visitor->context, placed.entries.first, error)) &&
                (!slot_has_piece(placed.slot.kind) ||
                 enter_if_suspect(walk, &placed, directory, error));
    }
    return going;
}

bool catalog_visit_suspects(const struct catalog *catalog, const struct suspect_visitor *visitor,
                            gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    if (!anchors_load(catalog, &cause))
        return visitor->unlisted(visitor->context, GAMMAFS_ROOT, &cause, error);
    /* Format 3 has no rows in path order, and its root stands for them. */
    for (uint64_t row = 0; row < maximum(rows_count(catalog), 1); row++)
        if (!visitor->entry(visitor->context, row_entry(catalog, row), error))
            return false;
    struct suspect_walk walk = {.visitor = visitor,
                                .affected = allocate(pieces_count(catalog), 1, error),
                                .has_damaged_rows =
                                    !catalog->has_listings && !are_rows_readable(catalog),
                                .slots = {.catalog = catalog},
                                .last_unlisted = ENTRY_NONE};
    bool going = walk.affected != NULL;
    if (going)
        mark_affected_pieces(&walk);
    if (going && !catalog->has_listings)
        going = visit_below(&walk, anchor_of_top(catalog, TOP_ROOT), error);
    for (uint64_t number = 0; going && number < anchors_count(catalog); number++)
        going = visit_below(&walk, anchor_at(catalog, number), error);
    free(walk.affected);
    free(walk.slots.levels);
    numbers_free(&walk.directories);
    return going;
}
