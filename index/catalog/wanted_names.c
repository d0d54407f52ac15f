/* Searches the pieces depth first, and only those that it is asked about, with what lies below. */
#include "catalog/wanted_names.h"

#include "catalog/backend_shared.h"

#include <stdlib.h>

enum knowledge {
    UNKNOWN,
    UNWANTED,
    WANTED
};

static bool start(struct wanted_names *wanted, gammafs_error *error)
{
    if (wanted->names == NULL)
        wanted->names = allocate_zeroed(catalog_name_count(wanted->catalog), 1, error);
    if (wanted->pieces == NULL)
        wanted->pieces = allocate_zeroed(pieces_count(wanted->catalog), 1, error);
    return wanted->names != NULL && wanted->pieces != NULL;
}

static bool wants_name(struct wanted_names *wanted, uint64_t number, gammafs_error *error)
{
    if (number < catalog_name_count(wanted->catalog) && wanted->names[number] != UNKNOWN)
        return wanted->names[number] == WANTED;
    gammafs_bytes name;
    char text[GAMMAFS_MAX_NAME + 1];
    if (!catalog_name_at(wanted->catalog, number, &name, error))
        return false;
    const bool is_wanted = wanted->is_wanted(wanted->context, catalog_name_text(name, text));
    wanted->names[number] = is_wanted ? WANTED : UNWANTED;
    return is_wanted;
}

bool wanted_names_exist(struct wanted_names *wanted, gammafs_error *error)
{
    const uint64_t count = start(wanted, error) ? catalog_name_count(wanted->catalog) : 0;
    for (uint64_t number = 0; number < count && !failed(error); number++)
        if (wants_name(wanted, number, error))
            return true;
    return false;
}

/* Gives UNKNOWN if the answer depends on lower pieces, which are then pending. */
static enum knowledge judge_piece(struct wanted_names *wanted, uint64_t number,
                                  gammafs_error *error)
{
    const struct catalog *catalog = wanted->catalog;
    const size_t pending = wanted->pending.count;
    struct piece piece;
    if (!piece_open(catalog, number, &piece, error))
        return UNKNOWN;
    for (uint64_t index = 0; index < piece.slot_count && !failed(error); index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        const enum knowledge below =
            slot_has_piece(slot.kind) ? wanted->pieces[slot.target] : UNWANTED;
        /* A run has the name of its first child, so that name counts for the run too. */
        if (below == WANTED ||
            wants_name(wanted, piece_name(catalog, &piece, index, error), error)) {
            wanted->pending.count = pending;
            return WANTED;
        }
        if (below == UNKNOWN)
            numbers_push(&wanted->pending, slot.target, error);
    }
    return wanted->pending.count > pending || failed(error) ? UNKNOWN : UNWANTED;
}

bool wanted_names_in_slot(struct wanted_names *wanted, struct slot slot, uint64_t name,
                          gammafs_error *error)
{
    if (!start(wanted, error))
        return false;
    const bool has_name = wants_name(wanted, name, error);
    if (has_name || !slot_has_piece(slot.kind))
        return has_name;
    struct numbers *pending = &wanted->pending;
    pending->count = 0;
    numbers_push(pending, slot.target, error);
    while (pending->count > 0 && !failed(error)) {
        const uint64_t piece = pending->values[pending->count - 1];
        if (wanted->pieces[piece] == UNKNOWN)
            wanted->pieces[piece] = (uint8_t)judge_piece(wanted, piece, error);
        else
            pending->count--;
    }
    return wanted->pieces[slot.target] == WANTED;
}

void wanted_names_free(struct wanted_names *wanted)
{
    free(wanted->names);
    free(wanted->pieces);
    numbers_free(&wanted->pending);
}
