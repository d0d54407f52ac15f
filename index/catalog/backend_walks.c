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
    walk->anchor = takes_anchors && next < anchors_count(walk->catalog)
                       ? anchor_at(walk->catalog, next)
                       : (struct anchor){.entry = ENTRY_NONE, .end = ENTRY_NONE};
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
    *level = (struct piece_level){.number = number, .entries = entries};
    return piece_open_in_range(catalog, number, entries.end - entries.first, &level->piece, error);
}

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
