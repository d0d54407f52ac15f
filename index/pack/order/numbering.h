/*
 * Numbers a collection's entries, names and contents as the image will, whatever order they came
 * in.
 */
#ifndef GAMMAFS_PACK_ORDER_NUMBERING_H
#define GAMMAFS_PACK_ORDER_NUMBERING_H

#include "collection/collection.h"

/* An entry that has a row: one that lies in no shared tree. */
struct numbering_entry {
    uint32_t node;
    uint32_t name; /* its rank in path order */
    uint32_t parent;
    uint32_t subtree_end;
};

struct numbering {
    const struct collection *collection;
    struct numbering_entry *entries; /* by row */
    uint64_t count;                  /* of rows */
    uint64_t shared_entries;
    struct numbers anchors; /* their rows */
    uint64_t *piece_uses;   /* for each of the collection's pieces, how often the tree has it */
    struct numbers names;   /* the collection's number for each rank */
    uint32_t *name_ranks;   /* the inverse */
    /*
     * These three are ordered by their path inside the snapshot and then by snapshot, which makes
     * the versions of one thing neighbours.
     */
    struct numbers directories;
    struct numbers pieces;   /* the collection's numbers, and lower pieces first */
    struct numbers contents; /* the spool's numbers, in text order */
    uint32_t *piece_numbers; /* the inverse of `pieces` */
    uint64_t *text_numbers;  /* the inverse of `contents` */
    /* For each spooled content, 1 plus a kept one that an earlier snapshot has at its path, or 0.
     */
    uint64_t *predecessors;
    bool *are_versions; /* for each spooled content, whether its path had a file before */
    /* Of the new contents: all their bytes, and those of later versions at a path that had one. */
    uint64_t new_bytes;
    uint64_t version_bytes;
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
                                                            uint64_t row)
{
    return collection_attributes(numbering->collection, numbering->entries[row].node);
}

/* The entries below an anchor, and 0 for any other row. */
static inline uint64_t numbering_shared_below(const struct numbering *numbering, uint64_t row)
{
    const uint64_t tree = numbering_attributes(numbering, row)->tree;
    return tree == 0 ? 0 : numbering->collection->trees.extents[tree - 1].entries;
}

/* The bytes of the contents in a range of their numbers, without their holes. */
uint64_t numbering_text_bytes(const struct numbering *numbering, size_t first, size_t end);
bool numbering_is_private(const struct numbering *numbering, uint64_t row);

#endif
