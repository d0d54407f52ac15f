/* Reads the pieces of the shared trees, each checked on first use. */
#include "catalog/reader.h"
#include "content/contents.h"

#include <stdlib.h>

uint64_t catalog_piece_count(const struct catalog *catalog)
{
    return catalog->shared.piece_children.count;
}

struct slot piece_slot(const struct catalog *catalog, const struct piece *piece, uint64_t index)
{
    const struct shared_columns *shared = &catalog->shared;
    const uint64_t slot = piece->first_slot + index;
    return (struct slot){(enum slot_kind)column_peek(&shared->slot_kinds, slot),
                         column_peek(&shared->slot_targets, slot),
                         column_peek(&shared->slot_offsets, slot)};
}

static bool check_piece(const struct catalog *catalog, uint64_t number, const struct piece *piece,
                        gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    if (piece->slot_count > CATALOG_MAX_PIECE_SLOTS)
        return fail_damaged(error, catalog->container, "a listing lies outside the catalog");
    if (!column_load_range(&shared->slot_kinds, piece->first_slot, piece->slot_count, error) ||
        !column_load_range(&shared->slot_targets, piece->first_slot, piece->slot_count, error) ||
        !column_load_range(&shared->slot_offsets, piece->first_slot, piece->slot_count, error))
        return false;
    bool sound = true;
    uint64_t least_offset = 0;
    bool may_skip = false; /* the slot before has entries below it */
    for (uint64_t index = 0; index < piece->slot_count; index++) {
        const struct slot slot = piece_slot(catalog, piece, index);
        sound &= column_peek(&shared->slot_kinds, piece->first_slot + index) < SLOT_KINDS &&
                 slot.offset < CATALOG_MAX_ENTRIES &&
                 (may_skip ? slot.offset >= least_offset : slot.offset == least_offset);
        may_skip = slot_has_piece(slot.kind);
        sound &= !may_skip || slot.target < number;
        least_offset = slot.offset + 1;
    }
    if (!sound)
        return fail_damaged(error, catalog->container, "the entries do not form a tree");
    atomic_store_explicit(&shared->piece_checked[number], true, memory_order_release);
    return true;
}

bool piece_open(const struct catalog *catalog, uint64_t number, struct piece *piece,
                gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    piece->first_slot = column_get(&shared->piece_starts, number, error);
    piece->slot_count = column_get(&shared->piece_starts, number + 1, error) - piece->first_slot;
    return !failed(error) &&
           (atomic_load_explicit(&shared->piece_checked[number], memory_order_acquire) ||
            check_piece(catalog, number, piece, error));
}

bool piece_open_in_range(const struct catalog *catalog, uint64_t number, uint64_t entries,
                         struct piece *piece, gammafs_error *error)
{
    if (!piece_open(catalog, number, piece, error))
        return false;
    bool fits = entries == 0;
    if (piece->slot_count > 0) {
        const struct slot last = piece_slot(catalog, piece, piece->slot_count - 1);
        fits = slot_has_piece(last.kind) ? last.offset < entries : last.offset + 1 == entries;
    }
    return fits || fail_damaged(error, catalog->container, "the entries do not form a tree");
}

uint64_t piece_name(const struct catalog *catalog, const struct piece *piece, uint64_t index,
                    gammafs_error *error)
{
    return column_get(&catalog->shared.slot_names, piece->first_slot + index, error);
}

uint64_t piece_children(const struct catalog *catalog, uint64_t number, gammafs_error *error)
{
    return column_get(&catalog->shared.piece_children, number, error);
}

uint64_t piece_directories(const struct catalog *catalog, uint64_t number, gammafs_error *error)
{
    return column_get(&catalog->shared.piece_directories, number, error);
}

struct file_totals *catalog_total_pieces(const struct catalog *catalog,
                                         const struct contents *contents, gammafs_error *error)
{
    const uint64_t count = catalog_piece_count(catalog);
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
            else if (held != CONTENT_NONE && content_get(contents, held, &content, error))
                own.bytes = content.size;
            totals[number].files += own.files;
            totals[number].bytes += own.bytes;
        }
    if (!failed(error))
        return totals;
    free(totals);
    return NULL;
}
