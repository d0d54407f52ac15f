/* Copies the pieces of an image into a collection, and compares the pieces of the two. */
#include "collection/image_trees.h"

#include "support/bits.h"

#include <stdlib.h>

/* ---- Copying one slot or row ---- */

static bool copy_name(struct tree_copy *copy, uint64_t stored, uint64_t *number,
                      gammafs_error *error)
{
    const uint64_t count = catalog_name_count(copy->catalog);
    if (copy->names == NULL)
        copy->names = allocate_zeroed(count, sizeof *copy->names, error);
    if (copy->names == NULL)
        return false;
    if (stored >= count || copy->names[stored] == 0) {
        gammafs_bytes name;
        if (!catalog_name_at(copy->catalog, stored, &name, error) ||
            !collection_add_name(copy->collection, name, number, error))
            return false;
        copy->names[stored] = (uint32_t)*number + 1;
    }
    *number = copy->names[stored] - 1;
    return true;
}

static bool copy_value(struct tree_copy *copy, uint64_t stored, gammafs_bytes bytes,
                       uint32_t *value, gammafs_error *error)
{
    *value = interner_number(&copy->collection->trees.values, bytes.bytes, bytes.length, error);
    while (!failed(error) && copy->values.count <= *value)
        numbers_push(&copy->values, 0, error);
    if (!failed(error))
        copy->values.values[*value] = stored + 1;
    return !failed(error);
}

bool tree_copy_link_target(struct tree_copy *copy, uint64_t stored, uint32_t *value,
                           gammafs_error *error)
{
    gammafs_bytes target;
    return catalog_link_target(copy->catalog, stored, &target, error) &&
           copy_value(copy, stored, target, value, error);
}

/* Leaves the target as the image has it, unless the slot is a symlink. */
static bool copy_named_slot(struct tree_copy *copy, struct slot stored, uint64_t stored_name,
                            struct tree_slot *slot, gammafs_error *error)
{
    uint64_t name = 0;
    if (!copy_name(copy, stored_name, &name, error))
        return false;
    *slot = tree_slot(name, stored.kind, stored.target);
    slot->unusual_mode = stored.kind_value >> SLOT_MODE_SHIFT;
    if (stored.kind <= SLOT_EXECUTABLE && stored.target > catalog_ends(copy->catalog).contents)
        return fail_damaged(error, catalog_container(copy->catalog), "a file has no content");
    return stored.kind != SLOT_SYMLINK ||
           tree_copy_link_target(copy, stored.target, &slot->target, error);
}

bool tree_copy_slot(struct tree_copy *copy, const struct placed_slot *placed,
                    struct tree_slot *slot, gammafs_error *error)
{
    const struct slot stored = placed->slot;
    *slot = tree_slot(0, stored.kind, 0);
    if (placed->name != NAME_NONE && !copy_named_slot(copy, stored, placed->name, slot, error))
        return false;
    if (!slot_has_piece(stored.kind))
        return true;
    const struct tree_extent extent = {
        .entries = placed->entries.end - placed->entries.first - (stored.kind == SLOT_DIRECTORY),
        .children = (uint32_t)piece_children(copy->catalog, stored.target, error),
        .directories = (uint32_t)piece_directories(copy->catalog, stored.target, error),
        .stored = (uint32_t)stored.target + 1,
        .has_unusual_modes = (stored.kind_value & SLOT_UNUSUAL_BELOW) != 0};
    return !failed(error) &&
           shared_trees_add_stand_in(&copy->collection->trees, extent, &slot->target, error);
}

static bool copy_xattrs(struct tree_copy *copy, const struct stored_row *stored, uint32_t *set,
                        gammafs_error *error)
{
    copy->xattrs.length = 0;
    for (uint64_t index = 0; index < 2 * (uint64_t)stored->xattr_count; index++) {
        uint64_t number = 0;
        uint32_t value = 0;
        gammafs_bytes bytes;
        if (!catalog_xattr_string(copy->catalog, 2 * stored->first_xattr + index, &number, &bytes,
                                  error) ||
            !copy_value(copy, number, bytes, &value, error) ||
            !append_bytes(&copy->xattrs, &value, sizeof value, error))
            return false;
    }
    *set = 1 + interner_number(&copy->collection->trees.xattr_sets, copy->xattrs.bytes,
                               copy->xattrs.length, error);
    return !failed(error);
}

bool tree_copy_row(struct tree_copy *copy, struct row_place place, struct tree_row *row,
                   gammafs_error *error)
{
    struct stored_row stored;
    if (!catalog_read_row(copy->catalog, place.row, &stored, error))
        return false;
    const uint64_t *values = stored.values;
    *row = (struct tree_row){.seconds = (int64_t)unzigzag(values[ENTRY_SECONDS]),
                             .device = values[ENTRY_DETAIL],
                             .link_distance = values[ENTRY_LINK_DISTANCE],
                             .snapshot = values[ENTRY_SNAPSHOT],
                             .nanoseconds = (uint32_t)values[ENTRY_NANOSECONDS],
                             .user = (uint32_t)values[ENTRY_USER],
                             .group = (uint32_t)values[ENTRY_GROUP],
                             .links = (uint32_t)values[ENTRY_LINKS],
                             .below = (uint32_t)stored.below,
                             .below_is_stored = stored.below != 0,
                             .varies_below = values[ENTRY_BELOW] % 2 == 1};
    if (place.is_inherited)
        *row = tree_row_inherited(row);
    return place.is_inherited || stored.xattr_count == 0 ||
           copy_xattrs(copy, &stored, &row->xattrs, error);
}

/* ---- Copying whole trees ---- */

static bool copy_piece(struct tree_copy *copy, uint64_t number, gammafs_error *error)
{
    struct tree_slot slots[CATALOG_MAX_PIECE_SLOTS];
    struct piece piece;
    if (!piece_open(copy->catalog, number, &piece, error))
        return false;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        uint64_t name = 0;
        const struct slot stored = piece_named_slot(copy->catalog, &piece, index, &name, error);
        if (!copy_named_slot(copy, stored, name, &slots[index], error))
            return false;
        if (slot_has_piece(stored.kind))
            slots[index].target = copy->trees[stored.target] - 1;
    }
    const bool added = shared_trees_add_piece(&copy->collection->trees,
                                              (struct tree_slots){slots, piece.slot_count},
                                              &copy->trees[number], error);
    copy->trees[number]++;
    return added;
}

/* The pieces are taken over as they are, so they are verified first. */
static bool copy_pieces(struct tree_copy *copy, gammafs_error *error)
{
    const struct catalog_ends ends = catalog_ends(copy->catalog);
    copy->trees = allocate_zeroed(ends.pieces, sizeof *copy->trees, error);
    copy->row_lists = allocate_zeroed(ends.rows, sizeof *copy->row_lists, error);
    bool going = copy->trees != NULL && copy->row_lists != NULL &&
                 catalog_verify_pieces(copy->catalog, error);
    for (uint64_t piece = 0; going && piece < ends.pieces; piece++)
        going = copy_piece(copy, piece, error);
    return going;
}

/* Copies the rows of a piece, once all lists below them are copied. */
static bool copy_row_list(struct tree_copy *copy, const struct piece_level *level,
                          gammafs_error *error)
{
    struct shared_trees *trees = &copy->collection->trees;
    struct tree_row rows[CATALOG_MAX_PIECE_SLOTS];
    for (uint64_t index = 0; index < level->piece.slot_count; index++) {
        struct tree_row *row = &rows[index];
        if (!tree_copy_row(copy, (struct row_place){.row = level->rows.row + index}, row, error))
            return false;
        shared_trees_put_below(trees, row, row->below == 0 ? 0 : copy->row_lists[row->below - 1]);
    }
    return level->piece.slot_count == 0 ||
           shared_trees_add_rows(trees, rows, level->piece.slot_count,
                                 &copy->row_lists[level->rows.row], error);
}

/* Gives `*below` of the slot's row, and enters the list below if that is not copied yet. */
static bool enter_rows(const struct tree_copy *copy, struct slot_walk *walk,
                       const struct placed_slot *placed, uint64_t *below, gammafs_error *error)
{
    struct stored_row stored = {0};
    if (slot_has_piece(placed->slot.kind) &&
        !catalog_read_row(copy->catalog, placed->row.row, &stored, error))
        return false;
    *below = stored.below;
    return *below == 0 || copy->row_lists[*below - 1] != 0 || slot_walk_enter(walk, placed, error);
}

bool tree_copy_directory(struct tree_copy *copy, const struct cursor *directory,
                         struct attributes *anchor, gammafs_error *error)
{
    if (copy->trees == NULL && !copy_pieces(copy, error))
        return false;
    anchor->tree = copy->trees[directory->subtree - 1];
    struct placed_slot placed = cursor_slot(directory);
    if (placed.row.is_inherited || !catalog_can_be_edited(copy->catalog))
        return true;
    struct slot_walk walk = {.catalog = copy->catalog};
    uint64_t top = 0;
    uint64_t below = 0;
    bool going = enter_rows(copy, &walk, &placed, &top, error);
    while (going && walk.depth > 0) {
        struct piece_level *level = &walk.levels[walk.depth - 1];
        if (piece_level_next(copy->catalog, level, &placed, error) != FLOW_STOP) {
            going = !failed(error) && enter_rows(copy, &walk, &placed, &below, error);
        } else {
            going = copy_row_list(copy, level, error);
            walk.depth--;
        }
    }
    free(walk.levels);
    anchor->tree_rows = going && top != 0 ? copy->row_lists[top - 1] : 0;
    return going;
}

void tree_copy_free(struct tree_copy *copy)
{
    free(copy->names);
    free(copy->trees);
    free(copy->row_lists);
    numbers_free(&copy->values);
    buffer_free(&copy->xattrs);
}

/* ---- Renumbering. Pieces are found by their bytes, so the changed ones are added anew. ---- */

struct renumbering {
    uint64_t (*renumber)(void *context, uint64_t content);
    void *context;
    uint64_t *pieces; /* first the uses of each piece, and then its new number */
    struct shared_trees fresh;
};

static bool renumber_piece(struct renumbering *work, struct tree_slots slots, uint64_t piece,
                           gammafs_error *error)
{
    for (struct tree_slot *slot = slots.items; slots.count > 0 && slot < slots.items + slots.count;
         slot++) {
        const uint64_t content = slot_content(slot->kind, slot->target);
        if (slot_has_piece(slot->kind))
            slot->target = (uint32_t)work->pieces[slot->target];
        else if (content != CONTENT_NONE)
            slot->target = (uint32_t)work->renumber(work->context, content) + 1;
    }
    uint32_t number = 0;
    const bool added = shared_trees_add_piece(&work->fresh, slots, &number, error);
    work->pieces[piece] = number;
    return added;
}

bool image_trees_renumber(struct collection *collection,
                          uint64_t (*renumber)(void *context, uint64_t content), void *context,
                          gammafs_error *error)
{
    struct shared_trees *trees = &collection->trees;
    struct renumbering work = {
        .renumber = renumber,
        .context = context,
        .pieces = allocate_zeroed(shared_trees_count(trees), sizeof(uint64_t), error)};
    if (work.pieces == NULL)
        return false;
    for (size_t inode = 0; inode < collection->inode_count; inode++)
        if (collection->inodes[inode].attributes.tree != 0)
            work.pieces[collection->inodes[inode].attributes.tree - 1]++;
    shared_trees_spread_uses(trees, work.pieces);
    bool going = true;
    for (uint64_t piece = 0; going && piece < shared_trees_count(trees); piece++)
        going = work.pieces[piece] == 0 ||
                renumber_piece(&work, shared_trees_slots(trees, piece), piece, error);
    for (size_t inode = 0; going && inode < collection->inode_count; inode++) {
        struct attributes *attributes = &collection->inodes[inode].attributes;
        attributes->content = renumber(context, attributes->content);
        if (attributes->tree != 0)
            attributes->tree = (uint32_t)work.pieces[attributes->tree - 1] + 1;
    }
    interner_free(&trees->pieces);
    free(trees->extents);
    trees->pieces = work.fresh.pieces;
    trees->extents = work.fresh.extents;
    trees->extent_capacity = work.fresh.extent_capacity;
    free(work.pieces);
    return going;
}

/* ---- Comparing. Names alone decide where pieces end, so equal trees have equal pieces. ---- */

static bool contents_match(struct tree_match *match, uint64_t packed, uint64_t original,
                           gammafs_entry entry, gammafs_error *error)
{
    const struct contents *contents = match->image->contents;
    if (packed >= contents_count(contents) || original == CONTENT_NONE)
        return packed == CONTENT_NONE && original == CONTENT_NONE;
    if (match->contents[packed] == original + 1)
        return true;
    const struct spooled spooled = spool_describe(match->collection->spool, original);
    struct content content;
    if (!content_get(contents, packed, &content, error) || content.size != spooled.size ||
        !content_has_hash(contents, packed, spooled.hash, error))
        return false;
    match->contents[packed] = (uint32_t)original + 1;
    return match->pair_contents(match->context, packed, original, entry, error);
}

/* Compares two slots, but not the pieces that they refer to. */
static bool slots_match(struct tree_match *match, struct slot packed, uint64_t packed_name,
                        struct tree_slot original, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = match->image->catalog;
    const struct collection *collection = match->collection;
    gammafs_bytes bytes;
    if (packed.kind_value != shared_trees_kind_value(&collection->trees, original) ||
        !catalog_name_at(catalog, packed_name, &bytes, error) ||
        catalog_compare_bytes(bytes, interner_get(&collection->names, original.name)) != 0)
        return false;
    if (packed.kind == SLOT_SYMLINK)
        return catalog_link_target(catalog, packed.target, &bytes, error) &&
               catalog_compare_bytes(bytes,
                                     interner_get(&collection->trees.values, original.target)) == 0;
    return contents_match(match, slot_content(packed.kind, packed.target),
                          slot_content(original.kind, original.target), entry, error);
}

static bool pieces_match(struct tree_match *match, uint64_t packed, uint64_t original,
                         gammafs_entry first, gammafs_error *error)
{
    const struct catalog *catalog = match->image->catalog;
    if (match->pieces[packed] == original + 1)
        return true;
    const struct tree_slots slots = shared_trees_slots(&match->collection->trees, original);
    struct piece piece;
    if (!piece_open(catalog, packed, &piece, error) || piece.slot_count != slots.count)
        return false;
    for (size_t index = 0; index < slots.count; index++) {
        uint64_t name = 0;
        const struct slot slot = piece_named_slot(catalog, &piece, index, &name, error);
        const gammafs_entry entry = first + slot.offset;
        if (!slots_match(match, slot, name, slots.items[index], entry, error) ||
            (slot_has_piece(slot.kind) &&
             !pieces_match(match, slot.target, slots.items[index].target,
                           entry + (slot.kind == SLOT_DIRECTORY), error)))
            return false;
    }
    match->pieces[packed] = (uint32_t)original + 1;
    return true;
}

bool tree_match_directory(struct tree_match *match, gammafs_entry directory, uint64_t tree,
                          gammafs_error *error)
{
    const gammafs_image *image = match->image;
    struct cursor cursor;
    if (!cursor_open(&cursor, image->catalog, directory, error) ||
        cursor_plain_subtree(&cursor, error) == SUBTREE_NONE)
        return false;
    if (match->pieces == NULL) {
        match->pieces =
            allocate_zeroed(catalog_subtree_count(image->catalog), sizeof(uint32_t), error);
        match->contents = allocate_zeroed(contents_count(image->contents), sizeof(uint32_t), error);
    }
    return match->pieces != NULL && match->contents != NULL &&
           pieces_match(match, cursor.subtree - 1, tree - 1, directory + 1, error);
}

void tree_match_free(struct tree_match *match)
{
    free(match->pieces);
    free(match->contents);
}
