/* Gives the children of an anchor nodes of their own, for work that treats each by itself. */
#include "catalog/rules.h"
#include "catalog/shared.h"
#include "collection/nodes.h"

static bool put_slots(struct collection *collection, collection_node parent,
                      const struct attributes *inherited, uint64_t piece, gammafs_error *error)
{
    const struct tree_slots slots = shared_trees_slots(&collection->trees, piece);
    for (size_t index = 0; index < slots.count && !failed(error); index++) {
        const struct tree_slot slot = slots.items[index];
        if (slot.kind == SLOT_RUN) {
            put_slots(collection, parent, inherited, slot.target, error);
            continue;
        }
        struct attributes attributes = *inherited;
        attributes.mode = catalog_slot_mode(slot.kind);
        attributes.content = slot_content(slot.kind, slot.target);
        attributes.tree = slot.kind == SLOT_DIRECTORY ? (uint64_t)slot.target + 1 : 0;
        if (slot.kind == SLOT_SYMLINK)
            attributes.link_target = interner_get(&collection->trees.link_targets, slot.target);
        /* The table of names has this one already, so it does not move meanwhile. */
        collection_put(collection, parent, interner_get(&collection->names, slot.name), &attributes,
                       NULL, error);
    }
    return !failed(error);
}

bool collection_open_anchor(struct collection *collection, collection_node node,
                            gammafs_error *error)
{
    struct attributes *own = &collection_inode_of(collection, node)->attributes;
    struct attributes inherited = *own;
    inherited.xattr_count = 0;
    own->tree = 0;
    return inherited.tree == 0 ||
           put_slots(collection, node, &inherited, inherited.tree - 1, error);
}
