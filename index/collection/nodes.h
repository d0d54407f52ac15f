/* A collection's tree, for the stages of packing that walk all of it. */
#ifndef GAMMAFS_COLLECTION_NODES_H
#define GAMMAFS_COLLECTION_NODES_H

#include "collection/shared_trees.h"
#include "collection/spool.h"
#include "support/interner.h"

#include <pthread.h>

struct inode {
    struct attributes attributes;
    void *storage;        /* what the attributes point into */
    uint32_t first_child; /* a node, or 0: the root is nobody's child */
    uint32_t depth;
};

/* A name in a directory. Replacing an entry gives its node another inode. */
struct node {
    uint32_t name;
    uint32_t inode;
    uint32_t next_sibling;
    uint32_t previous_sibling; /* 0 for the first child, and NODE_REMOVED for no child at all */
    uint32_t parent;           /* the node under which it was added */
};

#define NODE_REMOVED UINT32_MAX

struct collection {
    pthread_mutex_t lock;
    struct collection *trunk; /* of a branch, whose spool is not its own; otherwise NULL */
    struct spool *spool;
    struct interner names;
    struct interner keys; /* a directory's inode and a name, numbered as the nodes are */
    struct node *nodes;
    size_t node_capacity;
    struct inode *inodes;
    size_t inode_count;
    size_t inode_capacity;
    struct shared_trees trees;        /* below the anchors */
    struct interner decompressed;     /* the numbers of the contents that --decompress has stored */
    struct interner unpacked;         /* the places of the archives that --unpack has replaced */
    _Atomic bool has_unpacked;        /* here or in a branch */
    _Atomic uint64_t kept_compressed; /* files that --decompress has kept, here or in a branch */
    _Atomic uint64_t omissions[OMISSION_KINDS];
};

static inline uint64_t collection_node_count(const struct collection *collection)
{
    return interner_count(&collection->keys);
}

static inline struct inode *collection_inode_of(const struct collection *collection,
                                                collection_node node)
{
    return &collection->inodes[collection->nodes[node].inode];
}

/* Gives the number of a name for a slot, and refuses an illegal one. For one thread only. */
bool collection_add_name(struct collection *collection, gammafs_bytes name, uint64_t *number,
                         gammafs_error *error);
/*
 * Makes an anchor an ordinary directory, whose subdirectories are anchors. It leaves any other node
 * as it is.
 */
bool collection_open_anchor(struct collection *collection, collection_node node,
                            gammafs_error *error);

/* Counts a file that --decompress keeps as it is, and gives the number of earlier ones. */
uint64_t collection_count_kept_compressed(struct collection *collection);
/* Any thread may mark a content. Ask only once the collection is filled. */
bool collection_mark_decompressed(struct collection *collection, uint64_t content,
                                  gammafs_error *error);
bool collection_is_decompressed(const struct collection *collection, uint64_t content);
/* The same for the name that an archive had in the directory `parent`. */
bool collection_mark_unpacked(struct collection *collection, collection_node parent,
                              gammafs_bytes name, gammafs_error *error);
bool collection_is_unpacked(const struct collection *collection, collection_node parent,
                            gammafs_bytes name);

/* The child of a directory that has just one; otherwise COLLECTION_NO_NODE. */
collection_node collection_only_child(const struct collection *collection, collection_node node);
/* The same, if that child is a directory too. */
collection_node collection_only_folder(const struct collection *collection, collection_node node);
/* Makes `node` the directory that its child `folder` is. */
void collection_hoist(struct collection *collection, collection_node node, collection_node folder);

#endif
