/*
 * What a source has given so far: a tree of entries in memory, and the distinct files in a spool.
 * Every source fills one in any order, and equal trees give equal images.
 */
#ifndef GAMMAFS_COLLECTION_COLLECTION_H
#define GAMMAFS_COLLECTION_COLLECTION_H

#include "content/contents.h"
#include "support/job.h"

struct collection;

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
    uint64_t content; /* from collection_store_*(), or CONTENT_NONE */
    uint64_t tree;    /* of an anchor, 1 plus the piece that stands for its children; otherwise 0 */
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

/* The spool lives in `directory`. The root starts with mode 0755 and everything else 0. */
struct collection *collection_new(const char *directory, const struct job *job,
                                  gammafs_error *error);
void collection_free(struct collection *collection);

/* Every function below may be called from several threads at once. */

/* Fills up to `capacity` bytes; `*received` is 0 only at the end. */
typedef bool (*content_reader)(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                               gammafs_error *error);
/* Passes over what comes next and is known to be zeros, if anything. */
typedef uint64_t (*hole_skipper)(void *context);
/*
 * Stores a file once, in bounded memory: a hash proposes an equal one, and bytes confirm. Empty
 * gives CONTENT_NONE. Long runs of zeros take no disk space.
 */
bool collection_store_stream(struct collection *collection, content_reader read, void *context,
                             uint64_t *content, gammafs_error *error);
/* The same, and the zeros that `skip` passes over take no time. */
bool collection_store_sparse(struct collection *collection, content_reader read, hole_skipper skip,
                             void *context, uint64_t *content, gammafs_error *error);

collection_node collection_find(struct collection *collection, collection_node parent,
                                gammafs_bytes name);
/*
 * Adds an entry, copying `attributes`. An entry of that name is replaced, as `tar -x` does: a
 * directory put over a directory keeps its content, and other hard links keep the old file.
 * A name or a depth past the limits is refused. `node` may be NULL.
 */
bool collection_put(struct collection *collection, collection_node parent, gammafs_bytes name,
                    const struct attributes *attributes, collection_node *node,
                    gammafs_error *error);
/* Adds another name for `target`, which is no directory. */
bool collection_link(struct collection *collection, collection_node parent, gammafs_bytes name,
                     collection_node target, gammafs_error *error);
/* Takes an entry other than the root out of its directory, with all that it holds. */
void collection_remove(struct collection *collection, collection_node node);
/* Replaces the attributes of an entry, such as the root, keeping its type. */
bool collection_update(struct collection *collection, collection_node node,
                       const struct attributes *attributes, gammafs_error *error);
void collection_count_omission(struct collection *collection, enum omission kind);
uint64_t collection_omissions(const struct collection *collection, enum omission kind);

/* Not while the collection is being filled: pointers in the results last until it next changes. */
void collection_attributes(const struct collection *collection, collection_node node,
                           struct attributes *attributes);
gammafs_bytes collection_name(const struct collection *collection, collection_node node);
/* Equal for the hard links of one file, and for nothing else. */
uint64_t collection_inode(const struct collection *collection, collection_node node);
/* Appends the children of a directory, in path order. */
bool collection_children(const struct collection *collection, collection_node node,
                         struct numbers *children, gammafs_error *error);
uint64_t collection_content_size(const struct collection *collection, uint64_t content);
bool collection_read_content(const struct collection *collection, uint64_t content, uint64_t offset,
                             size_t length, uint8_t *bytes, gammafs_error *error);

#endif
