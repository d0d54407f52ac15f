/* Numbers a collection's entries, names and contents as the image will, whatever order they came
 * in. */
#ifndef GAMMAFS_PACK_OUTLINE_H
#define GAMMAFS_PACK_OUTLINE_H

#include "collection/nodes.h"

struct outline_entry {
    uint32_t node;
    uint32_t name; /* its rank in path order */
    uint32_t parent;
    uint32_t subtree_end;
};

struct outline {
    const struct collection *collection;
    struct outline_entry *entries;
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

/* The spool's first `kept_contents` keep their numbers. On failure, free the outline all the same.
 */
bool outline_build(struct outline *outline, const struct collection *collection,
                   uint64_t kept_contents, gammafs_error *error);
void outline_free(struct outline *outline);

static inline const struct attributes *outline_attributes(const struct outline *outline,
                                                          gammafs_entry entry)
{
    return &collection_inode_of(outline->collection, outline->entries[entry].node)->attributes;
}

bool outline_is_private(const struct outline *outline, gammafs_entry entry);

#endif
