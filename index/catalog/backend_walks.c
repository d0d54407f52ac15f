/* Steps through rows and anchors in path order, and depth first through the pieces of an anchor. */
#include "catalog/backend_walks.h"

#include <stdlib.h>

/* ---- Rows ---- */

static void go_to_file(struct row_walk *walk, uint64_t next)
{
    const struct file_set *files = walk->files;
    walk->next_file = next;
    if (next >= (files != NULL ? files->listed.count : rows_count(walk->catalog)))
        walk->file_entry = ENTRY_NONE;
    else if (files != NULL)
        walk->file_entry = files->listed.values[next] >> files->key_bits;
    else
        walk->file_entry = row_entry(walk->catalog, next);
}

static void go_to_anchor(struct row_walk *walk, uint64_t next)
{
    const bool takes_anchors = walk->files == NULL || walk->files->pieces != NULL;
    walk->next_anchor = next;
    walk->anchor = (struct anchor){.entry = ENTRY_NONE, .end = ENTRY_NONE};
    if (takes_anchors && next < anchors_count(walk->catalog))
        walk->anchor = anchor_at(walk->catalog, next);
    else if (takes_anchors && next == 0 && !walk->catalog->has_listings)
        walk->anchor = anchor_of_top(walk->catalog, TOP_ROOT);
}

static size_t listed_before(const struct file_set *files, gammafs_entry entry)
{
    size_t low = 0;
    for (size_t high = files->listed.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (files->listed.values[middle] >> files->key_bits < entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void row_walk_seek(struct row_walk *walk, gammafs_entry entry)
{
    go_to_file(walk, walk->files != NULL ? listed_before(walk->files, entry)
                                         : rows_before(walk->catalog, entry));
    go_to_anchor(walk, excess(anchors_before(walk->catalog, entry), 1));
    if (walk->anchor.end <= entry)
        row_walk_take_anchor(walk);
}

struct listed_file row_walk_take_file(struct row_walk *walk, gammafs_error *error)
{
    const struct file_set *files = walk->files;
    const struct listed_file file = {
        .entry = walk->file_entry,
        .key = files != NULL
                   ? files->listed.values[walk->next_file] & (power_of_two(files->key_bits) - 1)
                   : row_content(walk->catalog, walk->next_file, error)};
    go_to_file(walk, walk->next_file + 1);
    return file;
}

struct anchor row_walk_take_anchor(struct row_walk *walk)
{
    const struct anchor anchor = walk->anchor;
    go_to_anchor(walk, walk->next_anchor + 1);
    return anchor;
}

/* ---- Pieces ---- */

struct walk_level {
    struct piece_level at;
    bool is_kept;
};

bool piece_level_open(const struct catalog *catalog, uint64_t number, struct entry_range entries,
                      struct piece_level *level, gammafs_error *error)
{
    *level = (struct piece_level){.number = number, .entries = entries, .rows.is_inherited = true};
    return piece_open_in_range(catalog, number, entries.end - entries.first, &level->piece, error);
}

struct placed_slot cursor_slot(const struct cursor *directory)
{
    const uint32_t value =
        directory->backend.is_shared ? directory->backend.slot_value : SLOT_DIRECTORY;
    return (struct placed_slot){.slot = {SLOT_DIRECTORY, value, directory->subtree - 1, 0},
                                .name = NAME_NONE,
                                .entries = {directory->entry, directory->end},
                                .row = directory->backend.place};
}

bool piece_level_enter(const struct catalog *catalog, const struct placed_slot *above,
                       struct piece_level *level, gammafs_error *error)
{
    const struct entry_range below = {above->entries.first + (above->slot.kind == SLOT_DIRECTORY),
                                      above->entries.end};
    if (!piece_level_open(catalog, above->slot.target, below, level, error))
        return false;
    level->rows = place_below(catalog, above->row, error);
    return !failed(error);
}

enum flow piece_level_next(const struct catalog *catalog, struct piece_level *level,
                           struct placed_slot *placed, gammafs_error *error)
{
    if (level->next_slot == level->piece.slot_count)
        return FLOW_STOP;
    const uint64_t index = level->next_slot++;
    const struct slot slot = piece_slot(catalog, &level->piece, index);
    *placed = (struct placed_slot){.slot = slot,
                                   .name = piece_name(catalog, &level->piece, index, error),
                                   .entries = {level->entries.first + slot.offset,
                                               piece_level_below(catalog, level, slot).end},
                                   .row = place_of_slot(level->rows, index)};
    return flow_after(!failed(error));
}

bool slot_walk_enter(struct slot_walk *walk, const struct placed_slot *above, gammafs_error *error)
{
    if (!reserve(&walk->levels, &walk->capacity, walk->depth + 1, sizeof *walk->levels, error) ||
        !piece_level_enter(walk->catalog, above, &walk->levels[walk->depth], error))
        return false;
    walk->depth++;
    return true;
}

enum flow slot_walk_next(struct slot_walk *walk, struct placed_slot *placed, gammafs_error *error)
{
    for (; walk->depth > 0; walk->depth--) {
        const enum flow flow =
            piece_level_next(walk->catalog, &walk->levels[walk->depth - 1], placed, error);
        if (flow != FLOW_STOP)
            return flow;
    }
    return FLOW_STOP;
}

/* ---- The entries below an anchor ---- */

static bool enter(struct piece_walk *walk, uint64_t number, struct entry_range entries,
                  gammafs_error *error)
{
    if ((walk->wanted != NULL && walk->wanted[number] == 0) || entries.end <= walk->range.first)
        return true;
    /* The walk does not see all of a piece that begins before the range, so cannot prune it. */
    struct walk_level level = {.is_kept = entries.first < walk->range.first};
    if (!piece_level_open(walk->catalog, number, entries, &level.at, error) ||
        !reserve(&walk->levels, &walk->capacity, walk->depth + 1, sizeof level, error))
        return false;
    walk->levels[walk->depth++] = level;
    return true;
}

bool piece_walk_start(struct piece_walk *walk, struct anchor anchor, struct entry_range range,
                      gammafs_error *error)
{
    walk->range = range;
    walk->depth = 0;
    return enter(walk, anchor.piece, (struct entry_range){anchor.entry + 1, anchor.end}, error);
}

enum flow piece_walk_next(struct piece_walk *walk, gammafs_entry *entry, struct slot *slot,
                          gammafs_error *error)
{
    while (walk->depth > 0) {
        struct piece_level *level = &walk->levels[walk->depth - 1].at;
        if (level->next_slot == level->piece.slot_count) {
            if (walk->levels[--walk->depth].is_kept)
                piece_walk_keep(walk);
            else if (walk->prunes)
                walk->wanted[level->number] = 0;
            continue;
        }
        *slot = piece_slot(walk->catalog, &level->piece, level->next_slot++);
        *entry = level->entries.first + slot->offset;
        if (*entry >= walk->range.end)
            break;
        if (slot_has_piece(slot->kind) &&
            !enter(walk, slot->target, piece_level_below(walk->catalog, level, *slot), error))
            return FLOW_FAILED;
        if (slot->kind != SLOT_RUN && *entry >= walk->range.first)
            return FLOW_CONTINUE;
    }
    walk->depth = 0;
    return FLOW_STOP;
}

void piece_walk_keep(struct piece_walk *walk)
{
    if (walk->depth > 0)
        walk->levels[walk->depth - 1].is_kept = true;
}

void piece_walk_free(struct piece_walk *walk)
{
    free(walk->levels);
}

uint8_t *piece_walk_want_all(const struct catalog *catalog, gammafs_error *error)
{
    uint8_t *wanted = allocate(pieces_count(catalog), 1, error);
    return wanted == NULL ? NULL : memset(wanted, 1, pieces_count(catalog));
}
