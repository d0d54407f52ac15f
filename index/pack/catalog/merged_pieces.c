/*
 * Gives new numbers to the pieces of the layers that merge. In their order of arrival, the versions
 * of one directory lie a night apart, and a search that enters them all would decode every chunk.
 * Side by side they fill few chunks, and compress better. Only the merged layers and the tops can
 * refer to these pieces, and both are written again anyway.
 */
#include "pack/catalog/draft.h"

#include "support/bits.h"

#include <stdlib.h>

static bool is_merged(const struct merged_pieces *merged, uint64_t piece)
{
    return piece >= merged->first && piece - merged->first < merged->count;
}

static uint64_t new_number(const struct merged_pieces *merged, uint64_t piece)
{
    return is_merged(merged, piece) ? merged->numbers[piece - merged->first] : piece;
}

/*
 * Gives each piece its first and last names, which its versions tend to share, and the length of
 * the longest way down to it. A slot refers only to a lower piece, so one descending pass does.
 */
static bool describe_pieces(const struct draft *draft, uint64_t *names, uint64_t *depths,
                            gammafs_error *error)
{
    const struct merged_pieces *merged = &draft->merged;
    for (uint64_t place = merged->count; place-- > 0;) {
        struct piece piece;
        if (!piece_open(draft->edit->base, merged->first + place, &piece, error))
            return false;
        for (uint64_t index = 0; index < piece.slot_count; index++) {
            uint64_t name = 0;
            const struct slot slot =
                piece_named_slot(draft->edit->base, &piece, index, &name, error);
            names[place] = (index == 0 ? name : names[place] >> 32) << 32 | (uint32_t)name;
            if (slot_has_piece(slot.kind) && is_merged(merged, slot.target)) {
                uint64_t *below = &depths[slot.target - merged->first];
                *below = maximum(*below, depths[place] + 1);
            }
        }
    }
    return !failed(error);
}

/* The deepest pieces come first, so slots still refer to lower ones. Versions stay oldest first. */
static bool order_pieces(struct draft *draft, gammafs_error *error)
{
    struct merged_pieces *merged = &draft->merged;
    uint64_t *keys = allocate_zeroed(merged->count, sizeof *keys, error);
    uint64_t *depths = allocate_zeroed(merged->count, sizeof *depths, error);
    bool going = keys != NULL && depths != NULL && describe_pieces(draft, keys, depths, error);
    for (uint64_t place = 0; place < merged->count; place++)
        merged->order[place] = merged->first + place;
    going = going && numbers_sort_pairs(keys, merged->order, merged->count, error);
    for (uint64_t rank = 0; going && rank < merged->count; rank++)
        keys[rank] = merged->count - depths[merged->order[rank] - merged->first];
    going = going && numbers_sort_pairs(keys, merged->order, merged->count, error);
    free(keys);
    free(depths);
    return going;
}

bool draft_renumber_merged(struct draft *draft, gammafs_error *error)
{
    struct merged_pieces *merged = &draft->merged;
    merged->first = draft_kept_ranges(draft).subjects[SUBJECT_PIECE].end;
    merged->count = draft->base_ends.pieces - merged->first;
    merged->first_slot = draft->base_ends.slots;
    if (merged->count == 0)
        return true;
    struct piece first;
    merged->order = allocate(merged->count, sizeof *merged->order, error);
    merged->numbers = allocate(merged->count, sizeof *merged->numbers, error);
    if (merged->order == NULL || merged->numbers == NULL || !order_pieces(draft, error) ||
        !piece_open(draft->edit->base, merged->first, &first, error))
        return false;
    merged->first_slot = first.first_slot;
    for (uint64_t rank = 0; rank < merged->count; rank++)
        merged->numbers[merged->order[rank] - merged->first] = merged->first + rank;
    for (uint64_t piece = 0; piece < shared_trees_count(draft->trees); piece++)
        draft->piece_numbers[piece] = new_number(merged, draft->piece_numbers[piece]);
    return true;
}

size_t draft_merged_slots(const struct draft *draft, uint64_t rank,
                          struct named_slot slots[CATALOG_MAX_PIECE_SLOTS], gammafs_error *error)
{
    struct piece piece;
    if (!piece_open(draft->edit->base, draft->merged.order[rank], &piece, error))
        return 0;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        struct slot *slot = &slots[index].slot;
        *slot = piece_named_slot(draft->edit->base, &piece, index, &slots[index].name, error);
        if (slot_has_piece(slot->kind))
            slot->target = new_number(&draft->merged, slot->target);
    }
    return piece.slot_count;
}
