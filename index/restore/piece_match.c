/* Names alone decide where a listing is cut, so equal trees have pieces that match one for one. */
#include "restore/piece_match.h"

#include "catalog/reader.h"

#include <stdlib.h>

static bool contents_match(struct piece_match *match, uint64_t packed, uint64_t original,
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
        content_hash(contents, packed, error) != spooled.hash)
        return false;
    match->contents[packed] = (uint32_t)original + 1;
    return match->pair_contents(match->context, packed, original, entry, error);
}

/* Of all but the pieces that they refer to. */
static bool slots_match(struct piece_match *match, struct slot packed, uint64_t name,
                        struct tree_slot original, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = match->image->catalog;
    const struct collection *collection = match->collection;
    gammafs_bytes bytes;
    if (packed.kind != original.kind || !catalog_name_at(catalog, name, &bytes, error) ||
        catalog_compare_bytes(bytes, interner_get(&collection->names, original.name)) != 0)
        return false;
    if (packed.kind == SLOT_SYMLINK)
        return catalog_link_target(catalog, packed.target, &bytes, error) &&
               catalog_compare_bytes(
                   bytes, interner_get(&collection->trees.link_targets, original.target)) == 0;
    return contents_match(match, slot_content(packed.kind, packed.target),
                          slot_content(original.kind, original.target), entry, error);
}

static bool pieces_match(struct piece_match *match, uint64_t packed, uint64_t original,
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
        const struct slot slot = piece_slot(catalog, &piece, index);
        const gammafs_entry entry = first + slot.offset;
        if (!slots_match(match, slot, piece_name(catalog, &piece, index, error), slots.items[index],
                         entry, error) ||
            (slot_has_piece(slot.kind) &&
             !pieces_match(match, slot.target, slots.items[index].target,
                           entry + (slot.kind == SLOT_DIRECTORY), error)))
            return false;
    }
    match->pieces[packed] = (uint32_t)original + 1;
    return true;
}

bool piece_match_directory(struct piece_match *match, gammafs_entry directory, uint64_t original,
                           gammafs_error *error)
{
    const gammafs_image *image = match->image;
    const uint64_t packed = catalog_piece(image->catalog, directory, error);
    if (packed == PIECE_NONE)
        return false;
    if (match->pieces == NULL) {
        match->pieces =
            allocate_zeroed(catalog_piece_count(image->catalog), sizeof(uint32_t), error);
        match->contents = allocate_zeroed(contents_count(image->contents), sizeof(uint32_t), error);
    }
    return match->pieces != NULL && match->contents != NULL &&
           pieces_match(match, packed, original, directory + 1, error);
}

void piece_match_free(struct piece_match *match)
{
    free(match->pieces);
    free(match->contents);
}
