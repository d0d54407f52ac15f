/*
 * Finds what the trees still hold, since an edit leaves the pieces of dropped entries in the image.
 * A piece refers only to lower ones, so one descending pass hands a mark down to all below it.
 */
#include "catalog/backend_shared.h"
#include "catalog/files.h"

#include <stdlib.h>

/* ---- Contents and names ---- */

bool pieces_spread_marks(const struct catalog *catalog, const struct catalog_window *window,
                         uint8_t *pieces, uint8_t *contents, gammafs_error *error)
{
    const uint64_t content_count = contents == NULL ? 0 : contents_count(catalog->contents);
    for (uint64_t number = pieces_count(catalog); number-- > 0;) {
        struct piece piece = {0};
        if (window != NULL)
            catalog_window_trim(window);
        if (pieces[number] != 0 && !piece_open(catalog, number, &piece, error))
            return false;
        for (uint64_t index = 0; index < piece.slot_count; index++) {
            const struct slot slot = piece_slot(catalog, &piece, index);
            const uint64_t content = slot_content(slot.kind, slot.target);
            if (slot_has_piece(slot.kind))
                pieces[slot.target] |= pieces[number];
            else if (content < content_count)
                contents[content] |= pieces[number];
        }
    }
    return true;
}

/* Gives the HELD_BY_ bits for each piece, and sets them in `contents` unless that is NULL. */
static uint8_t *find_held_pieces(const struct catalog *catalog, uint8_t *contents,
                                 gammafs_error *error)
{
    uint8_t *pieces = allocate_zeroed(pieces_count(catalog), 1, error);
    if (pieces == NULL)
        return NULL;
    pieces[catalog->tops[TOP_ROOT].slot.target] |= HELD_BY_TREE;
    pieces[catalog->tops[TOP_ANNEX].slot.target] |= HELD_BY_ANNEX;
    if (pieces_spread_marks(catalog, NULL, pieces, contents, error))
        return pieces;
    free(pieces);
    return NULL;
}

uint8_t *catalog_find_held_contents(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t count = contents_count(catalog->contents);
    uint8_t *contents = allocate_zeroed(count, 1, error);
    if (contents == NULL || catalog->has_listings)
        return contents == NULL ? NULL : memset(contents, HELD_BY_TREE, count);
    free(find_held_pieces(catalog, contents, error));
    if (!failed(error))
        return contents;
    free(contents);
    return NULL;
}

bool pieces_have_name(const struct catalog *catalog, uint64_t name, gammafs_error *error)
{
    uint8_t *held = find_held_pieces(catalog, NULL, error);
    bool found = false;
    for (uint64_t number = 0; held != NULL && !found && number < pieces_count(catalog); number++) {
        struct piece piece = {0};
        if ((held[number] & HELD_BY_TREE) != 0 && !piece_open(catalog, number, &piece, error))
            break;
        for (uint64_t index = 0; index < piece.slot_count; index++)
            found |= piece_name(catalog, &piece, index, error) == name;
    }
    free(held);
    return found && !failed(error);
}

/* ---- The files that an edit drops ---- */

static void count_slot(const struct catalog *catalog, struct slot slot, uint64_t times,
                       uint64_t *uses, struct file_totals *totals, gammafs_error *error)
{
    const uint64_t number = slot_content(slot.kind, slot.target);
    struct content content;
    if (slot_has_piece(slot.kind))
        uses[slot.target] += times;
    totals->files += slot.kind <= SLOT_EXECUTABLE ? times : 0;
    if (number != CONTENT_NONE && content_get(catalog->contents, number, &content, error))
        totals->bytes += times * content.size;
}

bool catalog_count_files(const struct catalog *catalog, const gammafs_entry *entries, size_t count,
                         struct file_totals *totals, gammafs_error *error)
{
    *totals = (struct file_totals){0};
    if (count == 0)
        return true;
    uint64_t *uses = allocate_zeroed(pieces_count(catalog), sizeof *uses, error);
    if (uses == NULL)
        return false;
    struct cursor cursor;
    for (size_t index = 0; index < count && cursor_open(&cursor, catalog, entries[index], error);
         index++)
        count_slot(catalog,
                   (struct slot){.kind = cursor.backend.slot_value & SLOT_KIND_MASK,
                                 .target = cursor.backend.slot_target},
                   1, uses, totals, error);
    for (uint64_t number = pieces_count(catalog); number-- > 0 && !failed(error);) {
        struct piece piece;
        if (uses[number] > 0 && piece_open(catalog, number, &piece, error))
            for (uint64_t index = 0; index < piece.slot_count; index++)
                count_slot(catalog, piece_slot(catalog, &piece, index), uses[number], uses, totals,
                           error);
    }
    free(uses);
    return !failed(error);
}

/* ---- Dead bytes ---- */

static uint64_t count_held_slots(const struct catalog *catalog, gammafs_error *error)
{
    uint8_t *held = find_held_pieces(catalog, NULL, error);
    uint64_t slots = 0;
    for (uint64_t number = 0; held != NULL && number < pieces_count(catalog); number++) {
        struct piece piece;
        if (held[number] != 0 && piece_open(catalog, number, &piece, error))
            slots += piece.slot_count;
    }
    free(held);
    return slots;
}

/* Enters each list of rows once, whatever pieces it goes with. */
static uint64_t count_held_rows(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t count = catalog->entries[ENTRY_SECONDS].count;
    bool *is_seen = allocate_zeroed(count, sizeof *is_seen, error);
    struct slot_walk walk = {.catalog = catalog};
    uint64_t rows = TOPS;
    for (enum top top = TOP_ROOT; is_seen != NULL && top < TOPS; top++) {
        struct placed_slot placed = catalog->tops[top];
        do {
            if (!slot_has_piece(placed.slot.kind))
                continue;
            const struct row_place below = place_below(catalog, placed.row, error);
            if (below.is_inherited || below.row >= count || is_seen[below.row] ||
                !slot_walk_enter(&walk, &placed, error))
                continue;
            is_seen[below.row] = true;
            rows += walk.levels[walk.depth - 1].piece.slot_count;
        } while (slot_walk_next(&walk, &placed, error) == FLOW_CONTINUE);
    }
    free(walk.levels);
    free(is_seen);
    return rows;
}

static uint64_t stored_bytes(const struct column *column)
{
    return container_section_at(column->container, column->section)->stored_bytes;
}

static uint64_t dead_share(uint64_t bytes, uint64_t held, uint64_t count)
{
    return (uint64_t)((double)bytes * (double)excess(count, held) / (double)maximum(count, 1));
}

uint64_t catalog_dead_bytes(const struct catalog *catalog, gammafs_error *error)
{
    if (!catalog_has_dropped(catalog))
        return 0;
    const struct shared_columns *shared = &catalog->shared;
    uint64_t slot_bytes = stored_bytes(&catalog->names.bytes) + stored_bytes(&shared->slot_names) +
                          stored_bytes(&shared->slot_kinds) + stored_bytes(&shared->slot_targets) +
                          stored_bytes(&shared->slot_offsets);
    for (uint32_t layer = 0; layer < catalog->layer_count; layer++)
        slot_bytes += stored_bytes(&catalog->layers[layer].referrers);
    uint64_t row_bytes = stored_bytes(&catalog->values.bytes) + stored_bytes(&catalog->xattrs);
    for (enum entry_column column = ENTRY_SECONDS; column < ENTRY_COLUMNS; column++)
        row_bytes += stored_bytes(&catalog->entries[column]);
    return dead_share(slot_bytes, count_held_slots(catalog, error), shared->slot_kinds.count) +
           dead_share(row_bytes, count_held_rows(catalog, error),
                      catalog->entries[ENTRY_SECONDS].count);
}
