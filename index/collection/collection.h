/*
 * A collection is what the sources have given so far: a tree of entries in memory, and the distinct
 * files (the contents) in a spool. A source may add its entries in any order, and equal trees give
 * equal images.
 */
#ifndef GAMMAFS_COLLECTION_COLLECTION_H
#define GAMMAFS_COLLECTION_COLLECTION_H

#include "collection/shared_trees.h"
#include "collection/spool.h"
#include "support/dictionary.h"

#include <pthread.h>

struct xattr {
    gammafs_bytes name;
    gammafs_bytes value;
};

struct attributes {
    uint32_t mode;
    uint32_t user;
    uint32_t group;
    uint32_t mtime_nanoseconds;
    int64_t mtime_seconds;
    uint64_t device;
    uint64_t content; /* from spool_store_*(), or CONTENT_NONE */
    /*
     * 0, except for an anchor: a directory whose children are a shared tree, and have no nodes. An
     * anchor has 1 plus the number of that tree's top piece.
     */
    uint32_t tree;
    uint32_t tree_rows; /* of an anchor from an image, as `below` in `struct tree_row` */
    gammafs_bytes link_target;
    const struct xattr *xattrs;
    size_t xattr_count;
};

/* The ways in which a collection can hold less than its source. */
enum omission {
    OMITTED_METADATA, /* such as a comment: `pack` and `verify --against` name it */
    OMITTED_DATA,     /* bytes of files: both name it, and `verify --against` fails */
    OMITTED_IMAGE,    /* the image itself, inside its source: `verify --against` fails */
    OMISSION_KINDS
};

/* A handle on an entry of the collection. */
typedef uint64_t collection_node;
#define COLLECTION_ROOT ((collection_node)0)
#define COLLECTION_NO_NODE UINT64_MAX

/* A file or a directory, apart from its names. Hard links share one. */
struct inode {
    struct attributes attributes;
    void *storage;        /* the allocation that `attributes` point into */
    uint32_t first_child; /* a node, or 0: the root is nobody's child */
    uint32_t depth;
};

/* A name in a directory. Replacing an entry gives its node another inode. */
struct node {
    uint32_t name;
    uint32_t inode;
    uint32_t next_sibling;
    uint32_t previous_sibling; /* 0 for the first child; NODE_REMOVED once it is removed */
    uint32_t parent;           /* a node */
};

#define NODE_REMOVED UINT32_MAX

/* What a rebuilt catalog takes over from the old one, besides its entries. */
struct catalog_past {
    uint64_t last_serial;
    uint64_t erasures;
    uint64_t flags;              /* of the summary */
    struct dictionary snapshots; /* from the name of a child of the root to a place in `batches` */
    struct numbers batches; /* BATCH_COLUMNS values for each; a serial of 0 asks for a new one */
};

struct collection {
    pthread_mutex_t lock;
    struct collection *trunk; /* NULL unless this is a branch (see below) */
    struct spool *spool;
    struct interner names;
    struct interner keys; /* for each node, its parent's inode and its name */
    struct node *nodes;
    size_t node_capacity;
    struct inode *inodes;
    size_t inode_count;
    size_t inode_capacity;
    struct shared_trees trees; /* the children of the anchors */
    collection_node annex;     /* see collection_annex(); 0 until that is called */
    struct catalog_past past;
    struct interner decompressed;     /* the numbers of the contents that --decompress has stored */
    struct interner unpacked;         /* the keys of the archives that --unpack has opened */
    _Atomic bool has_unpacked;        /* --unpack has opened an archive, here or in a branch */
    _Atomic uint64_t kept_compressed; /* files that --decompress has kept, here or in a branch */
    _Atomic uint64_t omissions[OMISSION_KINDS];
};

/* The spool lives in `directory`. The root starts with mode 0755, and its other attributes 0. */
struct collection *collection_new(const char *directory, const struct job *job,
                                  gammafs_error *error);
void collection_free(struct collection *collection);
/* Frees the tree ahead of the rest. Only the contents can be read after this. */
void collection_free_entries(struct collection *collection);

/* ---- Filling the tree. Several threads may call these at once. ---- */

/* The child of `parent` with this name, or COLLECTION_NO_NODE. */
collection_node collection_find(struct collection *collection, collection_node parent,
                                gammafs_bytes name);
/*
 * Adds an entry with a copy of `attributes`. An entry of that name is replaced, as `tar -x`
 * replaces it: a directory that is put over a directory keeps the children, and other hard links
 * keep the old file. A name or a depth past the limits is refused. `node` may be NULL.
 */
bool collection_put(struct collection *collection, collection_node parent, gammafs_bytes name,
                    const struct attributes *attributes, collection_node *node,
                    gammafs_error *error);
/* Adds a hard link to `target`, which must be no directory. */
bool collection_link(struct collection *collection, collection_node parent, gammafs_bytes name,
                     collection_node target, gammafs_error *error);
/* Takes an entry other than the root out of its directory, with all that it holds. */
void collection_remove(struct collection *collection, collection_node node);
/* Replaces the attributes of an entry, such as the root, keeping its type. */
bool collection_update(struct collection *collection, collection_node node,
                       const struct attributes *attributes, gammafs_error *error);

void collection_count_omission(struct collection *collection, enum omission kind);
/* Counts a file that --decompress keeps as it is, and gives the number of earlier such files. */
uint64_t collection_count_kept_compressed(struct collection *collection);
/* These record what --decompress and --unpack have renamed, so that symlinks can follow it. */
bool collection_mark_decompressed(struct collection *collection, uint64_t content,
                                  gammafs_error *error);
bool collection_mark_unpacked(struct collection *collection, collection_node parent,
                              gammafs_bytes name, gammafs_error *error);

/*
 * A branch is a collection of its own that stores its files in the spool of another, its trunk.
 * Each thread can thus read an archive into a tree that no other thread changes, and graft the tree
 * when it is whole. The trunk counts the branch's omissions, and must outlive the branch.
 */
struct collection *collection_branch(struct collection *trunk, gammafs_error *error);
/* Copies the entry `top` of a branch, with all below it, to `name` in the trunk's `parent`. */
bool collection_graft(const struct collection *branch, collection_node top, collection_node parent,
                      gammafs_bytes name, gammafs_error *error);

/* ---- Changes for one thread ---- */

/* Gives the top of the annex (format/catalog.h): a directory that is no child of the root. */
bool collection_annex(struct collection *collection, collection_node *annex, gammafs_error *error);
/* Gives the number by which a slot of a shared tree refers to `name`. Refuses an illegal name. */
bool collection_add_name(struct collection *collection, gammafs_bytes name, uint64_t *number,
                         gammafs_error *error);
/*
 * Makes an anchor an ordinary directory: its children get nodes of their own, and its
 * subdirectories become anchors. Any other node stays as it is. The anchor has no `tree_rows`.
 */
bool collection_open_anchor(struct collection *collection, collection_node node,
                            gammafs_error *error);
/* Gives `node` the attributes and the children of its child `folder`, in place of its own. */
void collection_hoist(struct collection *collection, collection_node node, collection_node folder);

/* ---- Reading the tree, while no other thread changes it. Pointers last until it changes. ---- */

static inline uint64_t collection_node_count(const struct collection *collection)
{
    return interner_count(&collection->keys);
}

/* The number of a node's inode, which the hard links of one file share. */
static inline uint64_t collection_inode(const struct collection *collection, collection_node node)
{
    return collection->nodes[node].inode;
}

static inline struct inode *collection_inode_of(const struct collection *collection,
                                                collection_node node)
{
    return &collection->inodes[collection_inode(collection, node)];
}

static inline const struct attributes *collection_attributes(const struct collection *collection,
                                                             collection_node node)
{
    return &collection_inode_of(collection, node)->attributes;
}

static inline gammafs_bytes collection_name(const struct collection *collection,
                                            collection_node node)
{
    return interner_get(&collection->names, collection->nodes[node].name);
}

/* 0 if there is none. `next_sibling` leads to the other children, in no particular order. */
static inline uint32_t collection_first_child(const struct collection *collection,
                                              collection_node node)
{
    return collection_inode_of(collection, node)->first_child;
}

/* Appends the children of a directory, in path order. */
bool collection_children(const struct collection *collection, collection_node node,
                         struct numbers *children, gammafs_error *error);
/* The child of a directory that has just one; otherwise COLLECTION_NO_NODE. */
collection_node collection_only_child(const struct collection *collection, collection_node node);
/* The only child of a directory if that child is a directory too; otherwise COLLECTION_NO_NODE. */
collection_node collection_only_folder(const struct collection *collection, collection_node node);

bool collection_is_decompressed(const struct collection *collection, uint64_t content);
/* Whether the directory `parent` had an archive of this name, which is now a folder. */
bool collection_is_unpacked(const struct collection *collection, collection_node parent,
                            gammafs_bytes name);

/* ---- Reading contents, from any thread. CONTENT_NONE stands for the empty file. ---- */

uint64_t collection_content_size(const struct collection *collection, uint64_t content);
bool collection_read_content(const struct collection *collection, uint64_t content, uint64_t offset,
                             size_t length, uint8_t *bytes, gammafs_error *error);

#endif
