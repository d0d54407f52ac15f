/* Numbers a collection's entries, names and contents as the image will, whatever order they came
 * in. */
#ifndef GAMMAFS_PACK_NUMBERING_H
#define GAMMAFS_PACK_NUMBERING_H

#include "collection/nodes.h"

struct numbering_entry {
    uint32_t node;
    uint32_t name; /* its rank in path order */
    uint32_t parent;
    uint32_t subtree_end;
};

struct numbering {
    const struct collection *collection;
    struct numbering_entry *entries;
    uint64_t count;
    struct numbers names; /* the collection's number for each rank */
    /*
     * Both are ordered by their path inside the snapshot and then by snapshot, which makes the
     * versions of one thing neighbours.
     */
    struct numbers directories;
    struct numbers contents; /* the spool's numbers, in text order */
    uint64_t *text_numbers;  /* the inverse of `contents` */
    uint64_t files;
    uint64_t bytes;
    bool has_private_entries;
};

/* The spool's first `kept_contents` keep their numbers. On failure, free the numbering all the
 * same.
 */
bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t kept_contents, gammafs_error *error);
void numbering_free(struct numbering *numbering);

static inline const struct attributes *numbering_attributes(const struct numbering *numbering,
                                                            gammafs_entry entry)
{
    return &collection_inode_of(numbering->collection, numbering->entries[entry].node)->attributes;
}

bool numbering_is_private(const struct numbering *numbering, gammafs_entry entry);

#endif
