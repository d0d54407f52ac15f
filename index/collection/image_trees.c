/* Copies the pieces of an image into a collection, and compares the pieces of the two. */
#include "collection/image_trees.h"

#include "catalog/cursor.h"
#include "catalog/stored_pieces.h"

#include <stdlib.h>

/* ---- Copying ---- */

struct tree_copy {
    struct collection *collection;
    const struct catalog *catalog;
    uint32_t *names; /* for each name of the image, 1 plus the collection's number, or 0 */
    uint32_t *trees; /* the result so far */
};

static bool copy_slot(const struct tree_copy *copy, const struct stored_slot *slot,
                      struct tree_slot *copied, gammafs_error *error)
{
    gammafs_bytes name;
    uint64_t number = 0;
    if (copy->names[slot->name] == 0) {
        if (!catalog_name_at(copy->catalog, slot->name, &name, error) ||
            !collection_add_name(copy->collection, name, &number, error))
            return false;
        copy->names[slot->name] = (uint32_t)number + 1;
    }
    number = slot_has_piece(slot->kind) ? copy->trees[slot->target + 1] - 1 : slot->target;
    if (slot->kind == SLOT_SYMLINK &&
        !interner_add(&copy->collection->trees.link_targets, slot->link_target.bytes,
                      slot->link_target.length, &number, error))
        return false;
    *copied = tree_slot(copy->names[slot->name] - 1, slot->kind, number);
    return true;
}

static bool copy_piece(const struct tree_copy *copy, uint64_t piece, gammafs_error *error)
{
    struct tree_slot items[CATALOG_MAX_PIECE_SLOTS];
    struct tree_slots slots = {items, 0};
    struct stored_slot slot;
    while (catalog_stored_slot(copy->catalog, piece, slots.count, &slot, error) == FLOW_CONTINUE)
        if (!copy_slot(copy, &slot, &items[slots.count++], error))
            return false;
    uint32_t added = 0;
    if (failed(error) || !shared_trees_add_piece(&copy->collection->trees, slots, &added, error))
        return false;
    copy->trees[piece + 1] = added + 1;
    return true;
}

/* The pieces are taken over as they are, so they are verified first. */
uint32_t *image_trees_copy(struct collection *collection, const gammafs_image *image,
                           gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    const uint64_t count = catalog_subtree_count(catalog);
    const struct tree_copy copy = {
        collection, catalog, allocate_zeroed(catalog_name_count(catalog), sizeof(uint32_t), error),
        allocate_zeroed(count + 1, sizeof(uint32_t), error)};
    bool going = copy.names != NULL && copy.trees != NULL && catalog_verify_pieces(catalog, error);
    for (uint64_t piece = 0; going && piece < count; piece++)
        going = copy_piece(&copy, piece, error);
    free(copy.names);
    if (going)
        return copy.trees;
    free(copy.trees);
    return NULL;
}

bool image_trees_renumber(struct collection *collection,
                          uint64_t (*renumber)(void *context, uint64_t content), void *context,
                          gammafs_error *error)
{
    const struct shared_trees *trees = &collection->trees;
    uint64_t *uses = allocate_zeroed(shared_trees_count(trees), sizeof *uses, error);
    if (uses == NULL)
        return false;
    for (size_t inode = 0; inode < collection->inode_count; inode++) {
        struct attributes *attributes = &collection->inodes[inode].attributes;
        attributes->content = renumber(context, attributes->content);
        if (attributes->tree != 0)
            uses[attributes->tree - 1]++;
    }
    shared_trees_spread_uses(trees, uses);
    for (uint64_t piece = 0; piece < shared_trees_count(trees); piece++) {
        const struct tree_slots slots = shared_trees_slots(trees, piece);
        for (size_t index = 0; uses[piece] > 0 && index < slots.count; index++) {
            struct tree_slot *slot = &slots.items[index];
            const uint64_t content = slot_content(slot->kind, slot->target);
            if (content != CONTENT_NONE)
                slot->target = (uint32_t)renumber(context, content) + 1;
        }
    }
    free(uses);
    return true;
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
static bool slots_match(struct tree_match *match, const struct stored_slot *packed,
                        struct tree_slot original, gammafs_entry entry, gammafs_error *error)
{
    const struct collection *collection = match->collection;
    gammafs_bytes name;
    if (packed->kind != original.kind ||
        !catalog_name_at(match->image->catalog, packed->name, &name, error) ||
        catalog_compare_bytes(name, interner_get(&collection->names, original.name)) != 0)
        return false;
    if (packed->kind == SLOT_SYMLINK)
        return catalog_compare_bytes(
                   packed->link_target,
                   interner_get(&collection->trees.link_targets, original.target)) == 0;
    return contents_match(match, slot_content(packed->kind, packed->target),
                          slot_content(original.kind, original.target), entry, error);
}

static bool pieces_match(struct tree_match *match, uint64_t packed, uint64_t original,
                         gammafs_entry first, gammafs_error *error)
{
    const struct catalog *catalog = match->image->catalog;
    if (match->pieces[packed] == original + 1)
        return true;
    const struct tree_slots slots = shared_trees_slots(&match->collection->trees, original);
    struct stored_slot slot;
    /* The image's piece must have no more slots than the other, and the loop finds if it has fewer.
     */
    if (catalog_stored_slot(catalog, packed, slots.count, &slot, error) != FLOW_STOP)
        return false;
    for (size_t index = 0; index < slots.count; index++) {
        if (catalog_stored_slot(catalog, packed, index, &slot, error) != FLOW_CONTINUE)
            return false;
        const gammafs_entry entry = first + slot.offset;
        if (!slots_match(match, &slot, slots.items[index], entry, error) ||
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
    if (!cursor_open(&cursor, image->catalog, directory, error) || cursor.subtree == SUBTREE_NONE)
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
