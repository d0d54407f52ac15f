/*
 * A listing is cut into runs before the names that have certain hashes, and the list of runs is cut
 * again in the same way until it is short. Cuts thus stay where they are when other names come and
 * go, and a change to one file makes one new piece on each level.
 */
#include "collection/shared_trees.h"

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

struct tree_slots shared_trees_slots(const struct shared_trees *trees, uint64_t piece)
{
    const uint64_t *ends = trees->pieces.ends.values;
    const uint64_t start = piece == 0 ? 0 : ends[piece - 1];
    if (start == ends[piece])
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

static bool starts_run(const struct interner *names, struct tree_slot slot, uint64_t level)
{
    const gammafs_bytes name = interner_get(names, slot.name);
    return mix(XXH3_64bits(name.bytes, name.length) + level) % NAMES_PER_CUT == 0;
}

/* Cuts `*slots` into pieces, and replaces it with a slot for each. `runs` may be the same array. */
static bool cut_level(struct shared_trees *trees, const struct interner *names, uint64_t level,
                      struct tree_slots *slots, struct tree_slot *runs, gammafs_error *error)
{
    size_t count = 0;
    for (size_t first = 0, end = 0; first < slots->count; first = end) {
        const size_t limit = minimum(first + CATALOG_MAX_PIECE_SLOTS, slots->count);
        end = minimum(first + MIN_RUN_SLOTS, limit);
        while (end < limit && !starts_run(names, slots->items[end], level))
            end++;
        uint32_t piece = 0;
        if (!shared_trees_add_piece(trees, (struct tree_slots){slots->items + first, end - first},
                                    &piece, error))
            return false;
        runs[count++] = tree_slot(slots->items[first].name, SLOT_RUN, piece);
    }
    *slots = (struct tree_slots){runs, count};
    return true;
}

bool shared_trees_add_listing(struct shared_trees *trees, const struct interner *names,
                              struct tree_slots children, uint32_t *piece, gammafs_error *error)
{
    struct tree_slot *runs =
        allocate(divide_up(children.count, MIN_RUN_SLOTS), sizeof *runs, error);
    bool added = runs != NULL;
    for (uint64_t level = 0; added && children.count > MAX_UNCUT_SLOTS; level++)
        added = cut_level(trees, names, level, &children, runs, error);
    added = added && shared_trees_add_piece(trees, children, piece, error);
    free(runs);
    return added;
}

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
    return interner_bytes(&trees->pieces) + interner_bytes(&trees->link_targets) +
           shared_trees_count(trees) * sizeof *trees->extents;
}

void shared_trees_free(struct shared_trees *trees)
{
    interner_free(&trees->pieces);
    interner_free(&trees->link_targets);
    free(trees->extents);
    *trees = (struct shared_trees){0};
}
