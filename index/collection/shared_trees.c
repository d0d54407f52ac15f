/*
 * A listing is cut into runs before the names that have certain hashes, and the list of runs is cut
 * again in the same way until it is short. Cuts thus stay where they are when other names come and
 * go, and a change to one file makes one new piece on each level.
 */
#include "collection/shared_trees.h"

#include "catalog/rules.h"
#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    /*
     * The mean length of a run. Not measured: a change costs a piece on each level, and shorter
     * runs make more levels.
     */
    NAMES_PER_CUT = 8,
    /* Twice the mean, which is the expected length of the run that a change falls in. */
    MAX_UNCUT_SLOTS = 16,
    /* With this, each level is at most half as long as the one below. */
    MIN_RUN_SLOTS = 2
};

/* ---- Pieces ---- */

struct tree_slots shared_trees_slots(const struct shared_trees *trees, uint64_t piece)
{
    const uint64_t *ends = trees->pieces.ends.values;
    const uint64_t start = piece == 0 ? 0 : ends[piece - 1];
    if (start == ends[piece] || trees->extents[piece].stored != 0)
        return (struct tree_slots){0};
    return (struct tree_slots){(void *)(trees->pieces.bytes.bytes + start),
                               (ends[piece] - start) / sizeof(struct tree_slot)};
}

static struct tree_extent measure(const struct shared_trees *trees, struct tree_slots slots)
{
    struct tree_extent extent = {0};
    for (size_t index = 0; index < slots.count; index++) {
        const struct tree_slot slot = slots.items[index];
        const struct tree_extent below =
            slot_has_piece(slot.kind) ? trees->extents[slot.target] : (struct tree_extent){0};
        const bool is_run = slot.kind == SLOT_RUN;
        extent.entries += below.entries + !is_run;
        extent.children += is_run ? below.children : 1;
        extent.directories += is_run ? below.directories : slot.kind == SLOT_DIRECTORY;
        extent.depth = (uint32_t)maximum(extent.depth, below.depth + !is_run);
        extent.height = (uint32_t)maximum(extent.height, below.height + 1);
        extent.has_unusual_modes |= below.has_unusual_modes || slot.unusual_mode != 0;
        extent.has_private_modes |=
            below.has_private_modes ||
            (slot.unusual_mode != 0 &&
             catalog_mode_is_private(catalog_slot_mode(slot.kind) ^ slot.unusual_mode));
    }
    return extent;
}

bool shared_trees_add_piece(struct shared_trees *trees, struct tree_slots slots, uint32_t *piece,
                            gammafs_error *error)
{
    const uint64_t count = shared_trees_count(trees);
    uint64_t number = 0;
    if (!reserve(&trees->extents, &trees->extent_capacity, count + 1, sizeof *trees->extents,
                 error) ||
        !interner_add(&trees->pieces, slots.items, slots.count * sizeof *slots.items, &number,
                      error))
        return false;
    *piece = (uint32_t)number;
    if (number == count)
        trees->extents[number] = measure(trees, slots);
    /* A few trees that hold each other many times can stand for any number of entries. */
    return trees->extents[number].entries < CATALOG_MAX_ENTRIES || fail_too_many_entries(error);
}

bool shared_trees_add_stand_in(struct shared_trees *trees, struct tree_extent extent,
                               uint32_t *piece, gammafs_error *error)
{
    struct tree_slot key = tree_slot(0, SLOT_KINDS, extent.stored);
    if (!shared_trees_add_piece(trees, (struct tree_slots){&key, 1}, piece, error))
        return false;
    trees->extents[*piece] = extent;
    return true;
}

uint32_t shared_trees_kind_value(const struct shared_trees *trees, struct tree_slot slot)
{
    const bool is_unusual_below =
        slot_has_piece(slot.kind) && trees->extents[slot.target].has_unusual_modes;
    return slot.kind | (is_unusual_below ? SLOT_UNUSUAL_BELOW : 0U) |
           slot.unusual_mode << SLOT_MODE_SHIFT;
}

uint64_t shared_trees_entries(const struct shared_trees *trees, struct tree_slot slot)
{
    return (slot.kind != SLOT_RUN) +
           (slot_has_piece(slot.kind) ? trees->extents[slot.target].entries : 0);
}

/* ---- Rows ---- */

const struct tree_row *shared_trees_rows(const struct shared_trees *trees, uint64_t list,
                                         size_t *count)
{
    const gammafs_bytes rows = interner_get(&trees->row_lists, list);
    *count = rows.length / sizeof(struct tree_row);
    return (const void *)rows.bytes;
}

const uint32_t *shared_trees_xattrs(const struct shared_trees *trees, const struct tree_row *row,
                                    size_t *count)
{
    const gammafs_bytes set =
        row->xattrs == 0 ? (gammafs_bytes){0} : interner_get(&trees->xattr_sets, row->xattrs - 1);
    *count = set.length / sizeof(uint32_t);
    return (const void *)set.bytes;
}

static bool owners_differ(const struct tree_row *row, const struct tree_row *other)
{
    return row->user != other->user || row->group != other->group;
}

static struct row_extent measure_rows(const struct shared_trees *trees, const struct tree_row *rows,
                                      size_t count)
{
    struct row_extent extent = {0};
    for (const struct tree_row *row = rows; row < rows + count; row++) {
        const struct row_extent below = row->below == 0 || row->below_is_stored
                                            ? (struct row_extent){0}
                                            : trees->row_extents[row->below - 1];
        size_t values = 0;
        const uint32_t *xattrs = shared_trees_xattrs(trees, row, &values);
        for (size_t index = 0; index < values; index += 2)
            extent.flags |= catalog_xattr_flags(interner_get(&trees->values, xattrs[index]));
        extent.flags |= below.flags;
        extent.varies |=
            row->varies_below || row->xattrs != 0 || row->device != 0 || owners_differ(row, rows);
        extent.has_links |= below.has_links || row->links > 1;
    }
    return extent;
}

bool shared_trees_add_rows(struct shared_trees *trees, const struct tree_row *rows, size_t count,
                           uint32_t *below, gammafs_error *error)
{
    const uint64_t known = interner_count(&trees->row_lists);
    uint64_t number = 0;
    if (!reserve(&trees->row_extents, &trees->row_extent_capacity, known + 1,
                 sizeof *trees->row_extents, error) ||
        !interner_add(&trees->row_lists, rows, count * sizeof *rows, &number, error))
        return false;
    if (number == known)
        trees->row_extents[number] = measure_rows(trees, rows, count);
    *below = (uint32_t)number + 1;
    return true;
}

void shared_trees_put_below(const struct shared_trees *trees, struct tree_row *row, uint32_t below)
{
    size_t count = 0;
    row->below = below;
    row->below_is_stored = false;
    row->varies_below =
        below != 0 && (trees->row_extents[below - 1].varies ||
                       owners_differ(row, shared_trees_rows(trees, below - 1, &count)));
}

struct tree_row tree_row_inherited(const struct tree_row *row)
{
    return (struct tree_row){.seconds = row->seconds,
                             .nanoseconds = row->nanoseconds,
                             .user = row->user,
                             .group = row->group,
                             .links = 1};
}

/* ---- Directories ---- */

/* Adds one piece, and its rows unless all of them can inherit from `above`. */
static bool add_children(struct shared_trees *trees, struct tree_children children, uint32_t *piece,
                         struct tree_row *above, gammafs_error *error)
{
    if (!shared_trees_add_piece(trees, (struct tree_slots){children.slots, children.count}, piece,
                                error))
        return false;
    if (children.rows == NULL)
        return true;
    const struct tree_row inherited = tree_row_inherited(above);
    bool inherits = true;
    for (size_t index = 0; inherits && index < children.count; index++)
        inherits = memcmp(&children.rows[index], &inherited, sizeof inherited) == 0;
    uint32_t below = 0;
    if (!inherits && !shared_trees_add_rows(trees, children.rows, children.count, &below, error))
        return false;
    shared_trees_put_below(trees, above, below);
    return true;
}

static bool starts_run(const struct interner *names, struct tree_slot slot, uint64_t level)
{
    const gammafs_bytes name = interner_get(names, slot.name);
    return mix(XXH3_64bits(name.bytes, name.length) + level) % NAMES_PER_CUT == 0;
}

bool shared_trees_cut(struct shared_trees *trees, const struct interner *names, uint64_t level,
                      struct tree_children *children, gammafs_error *error)
{
    struct tree_slot *slots = children->slots;
    struct tree_row *rows = children->rows;
    size_t count = 0;
    for (size_t first = 0, end = 0; first < children->count; first = end, count++) {
        const size_t limit = minimum(first + CATALOG_MAX_PIECE_SLOTS, children->count);
        end = minimum(first + MIN_RUN_SLOTS, limit);
        while (end < limit && !starts_run(names, slots[end], level))
            end++;
        const struct tree_children run = {slots + first, rows == NULL ? NULL : rows + first,
                                          end - first};
        struct tree_row row = rows == NULL ? (struct tree_row){0} : tree_row_inherited(run.rows);
        uint32_t piece = 0;
        if (!add_children(trees, run, &piece, &row, error))
            return false;
        slots[count] = tree_slot(slots[first].name, SLOT_RUN, piece);
        if (rows != NULL)
            rows[count] = row;
    }
    children->count = count;
    return true;
}

bool shared_trees_add_directory(struct shared_trees *trees, const struct interner *names,
                                uint64_t level, struct tree_children children, uint32_t *piece,
                                struct tree_row *directory, gammafs_error *error)
{
    while (children.count > MAX_UNCUT_SLOTS)
        if (!shared_trees_cut(trees, names, level++, &children, error))
            return false;
    return add_children(trees, children, piece, directory, error);
}

bool shared_trees_add_listing(struct shared_trees *trees, const struct interner *names,
                              struct tree_slots children, uint32_t *piece, gammafs_error *error)
{
    struct tree_slot *copy = allocate(children.count, sizeof *copy, error);
    if (copy == NULL)
        return false;
    if (children.count > 0)
        memcpy(copy, children.items, children.count * sizeof *copy);
    const bool added = shared_trees_add_directory(
        trees, names, 0, (struct tree_children){copy, NULL, children.count}, piece, NULL, error);
    free(copy);
    return added;
}

/* ---- The whole ---- */

void shared_trees_spread_uses(const struct shared_trees *trees, uint64_t *uses)
{
    for (uint64_t piece = shared_trees_count(trees); piece-- > 0;) {
        const struct tree_slots slots = shared_trees_slots(trees, piece);
        for (size_t index = 0; index < slots.count; index++)
            if (slot_has_piece(slots.items[index].kind))
                uses[slots.items[index].target] += uses[piece];
    }
}

uint64_t shared_trees_bytes(const struct shared_trees *trees)
{
    return interner_bytes(&trees->pieces) + interner_bytes(&trees->values) +
           shared_trees_count(trees) * sizeof *trees->extents;
}

void shared_trees_free(struct shared_trees *trees)
{
    interner_free(&trees->pieces);
    interner_free(&trees->values);
    interner_free(&trees->row_lists);
    interner_free(&trees->xattr_sets);
    free(trees->extents);
    free(trees->row_extents);
    *trees = (struct shared_trees){0};
}
