/*
 * Gives the entries, names, pieces and contents of a collection the numbers that they will have in
 * the image. The numbers do not depend on the order in which the source was read.
 */
#ifndef GAMMAFS_PACK_ORDER_NUMBERING_H
#define GAMMAFS_PACK_ORDER_NUMBERING_H

#include "collection/collection.h"

/* An entry that has a row: one that lies in no shared tree. */
struct numbering_entry {
    uint32_t node;
    uint32_t name; /* the name's rank in path order */
    uint32_t parent;
    uint32_t subtree_end;
};

struct numbering {
    const struct collection *collection;
    struct numbering_entry *entries; /* by row */
    uint64_t count;                  /* of rows */
    uint64_t shared_entries;
    struct numbers anchors; /* the rows that have a shared tree */
    uint64_t *piece_uses;   /* for each piece of the collection, how often it occurs */
    struct numbers names;   /* for each rank, the name's number in the collection */
    uint32_t *name_ranks;   /* the inverse of `names` */
    /*
     * The next three lists are ordered by path inside the snapshot and then by snapshot, which
     * makes the versions of one directory or file neighbours.
     */
    struct numbers directories;
    struct numbers pieces;   /* the collection's numbers; sorted by height first */
    struct numbers contents; /* the spool's numbers, in text order */
    uint32_t *piece_numbers; /* the inverse of `pieces` */
    uint64_t *text_numbers;  /* the inverse of `contents` */
    /* For each content of the spool: 1 plus the kept content last seen at its path, or 0. */
    uint64_t *predecessors;
    bool *are_versions; /* for each content of the spool, whether its path had a file before */
    /* The bytes of all new contents, and of those among them that `are_versions`. */
    uint64_t new_bytes;
    uint64_t version_bytes;
    uint64_t files;
    uint64_t bytes;
    bool has_private_entries;
};

/* The spool's first `kept_contents` keep their numbers. Free `numbering` whatever the result. */
bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t kept_contents, gammafs_error *error);
void numbering_free(struct numbering *numbering);

static inline const struct attributes *numbering_attributes(const struct numbering *numbering,
                                                            uint64_t row)
{
    return collection_attributes(numbering->collection, numbering->entries[row].node);
}

/* The number of entries below an anchor, and 0 for any other row. */
static inline uint64_t numbering_shared_below(const struct numbering *numbering, uint64_t row)
{
    const uint64_t tree = numbering_attributes(numbering, row)->tree;
    return tree == 0 ? 0 : numbering->collection->trees.extents[tree - 1].entries;
}

/* The bytes, without holes, of the contents from `first` up to `end` in text order. */
uint64_t numbering_text_bytes(const struct numbering *numbering, size_t first, size_t end);
/* Whether the row's mode or access control list keeps some user from reading it. */
bool numbering_is_private(const struct numbering *numbering, uint64_t row);

#endif
