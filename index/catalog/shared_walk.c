/* A depth-first walk with a stack of its own, since an image decides how deep pieces nest. */
#include "catalog/shared_walk.h"

#include <stdlib.h>

struct walk_level {
    struct piece piece;
    struct entry_range entries;
    uint64_t next_slot;
    uint64_t number;
    bool is_kept;
};

static bool enter(struct shared_walk *walk, uint64_t number, struct entry_range entries,
                  gammafs_error *error)
{
    if ((walk->wanted != NULL && walk->wanted[number] == 0) || entries.end <= walk->range.first)
        return true;
    if (walk->wanted != NULL && walk->enters_once)
        walk->wanted[number] = 0;
    struct walk_level level = {
        .entries = entries, .number = number, .is_kept = entries.first < walk->range.first};
    if (!piece_open_in_range(walk->catalog, number, entries.end - entries.first, &level.piece,
                             error) ||
        !reserve(&walk->levels, &walk->capacity, walk->depth + 1, sizeof level, error))
        return false;
    walk->levels[walk->depth++] = level;
    return true;
}

bool shared_walk_start(struct shared_walk *walk, struct anchor anchor, struct entry_range range,
                       gammafs_error *error)
{
    walk->range = range;
    walk->depth = 0;
    return enter(walk, anchor.piece, (struct entry_range){anchor.entry + 1, anchor.end}, error);
}

enum flow shared_walk_next(struct shared_walk *walk, gammafs_entry *entry, struct slot *slot,
                           gammafs_error *error)
{
    while (walk->depth > 0) {
        struct walk_level *level = &walk->levels[walk->depth - 1];
        if (level->next_slot == level->piece.slot_count) {
            walk->depth--;
            if (level->is_kept)
                shared_walk_keep(walk);
            else if (walk->prunes)
                walk->wanted[level->number] = 0;
            continue;
        }
        *slot = piece_slot(walk->catalog, &level->piece, level->next_slot++);
        *entry = level->entries.first + slot->offset;
        if (*entry >= walk->range.end)
            break;
        if (slot_has_piece(slot->kind)) {
            struct entry_range below = {*entry + (slot->kind == SLOT_DIRECTORY),
                                        level->entries.end};
            if (level->next_slot < level->piece.slot_count)
                below.end = level->entries.first +
                            piece_slot(walk->catalog, &level->piece, level->next_slot).offset;
            if (!enter(walk, slot->target, below, error))
                return FLOW_FAILED;
        }
        if (slot->kind != SLOT_RUN && *entry >= walk->range.first)
            return FLOW_CONTINUE;
    }
    walk->depth = 0;
    return FLOW_STOP;
}

void shared_walk_keep(struct shared_walk *walk)
{
    if (walk->depth > 0)
        walk->levels[walk->depth - 1].is_kept = true;
}

void shared_walk_free(struct shared_walk *walk)
{
    free(walk->levels);
}
