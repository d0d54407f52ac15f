/* Copies the tree of a branch into its trunk. */
#include "collection/branch.h"

#include "collection/nodes.h"

#include <stdlib.h>
#include <sys/stat.h>

struct graft {
    const struct collection *branch;
    collection_node *copies;    /* for each inode of the branch; COLLECTION_ROOT until it has one */
    struct numbers directories; /* those of the branch whose children are still to be copied */
};

static bool copy_entry(struct graft *graft, collection_node node, collection_node parent,
                       gammafs_bytes name, gammafs_error *error)
{
    struct collection *trunk = graft->branch->trunk;
    const struct attributes *attributes = &collection_inode_of(graft->branch, node)->attributes;
    collection_node *copy = &graft->copies[collection_inode(graft->branch, node)];
    if (*copy != COLLECTION_ROOT)
        return collection_link(trunk, parent, name, *copy, error);
    return collection_put(trunk, parent, name, attributes, copy, error) &&
           (!S_ISDIR(attributes->mode) || numbers_push(&graft->directories, node, error));
}

bool collection_graft(const struct collection *branch, collection_node top, collection_node parent,
                      gammafs_bytes name, gammafs_error *error)
{
    struct graft graft = {.branch = branch,
                          .copies =
                              allocate_zeroed(branch->inode_count, sizeof *graft.copies, error)};
    bool copied = graft.copies != NULL && copy_entry(&graft, top, parent, name, error);
    while (copied && graft.directories.count > 0) {
        const collection_node directory = graft.directories.values[--graft.directories.count];
        const collection_node copy = graft.copies[collection_inode(branch, directory)];
        for (uint32_t child = collection_inode_of(branch, directory)->first_child;
             copied && child != 0; child = branch->nodes[child].next_sibling)
            copied = copy_entry(&graft, child, copy, collection_name(branch, child), error);
    }
    numbers_free(&graft.directories);
    free(graft.copies);
    return copied;
}
