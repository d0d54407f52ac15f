/*
 * Gives the entries and the names of a collection their order, and its contents the numbers that
 * they will have in the image. The numbers do not depend on the order in which the source was read.
 */
#ifndef GAMMAFS_PACK_ORDER_NUMBERING_H
#define GAMMAFS_PACK_ORDER_NUMBERING_H

#include "collection/collection.h"

/* An entry that has a node: one that lies below no anchor. Its place in path order is its row. */
struct numbering_entry {
    uint32_t node;
    uint32_t name; /* the name's rank in path order */
    uint32_t parent;
    uint32_t subtree_end;
};

/* A path inside a snapshot. Paths are numbered from 1, and 0 is that of the snapshot itself. */
struct path_key {
    uint32_t parent;
    uint32_t name; /* its rank */
};

/* What is known of a content that the base image lacks. */
struct new_content {
    uint64_t text_number;
    uint64_t predecessor; /* the content of the base at its path, or CONTENT_NONE */
    /* Where it first stands: the rank of the snapshot's name, and the path inside. */
    uint32_t snapshot;
    uint32_t path;
    bool is_held;    /* some file has it; otherwise the other members are not set */
    bool is_version; /* its path had a file before */
};

struct numbering {
    const struct collection *collection;
    struct numbering_entry *entries; /* by row */
    uint64_t count;                  /* of rows */
    uint64_t annex_row;              /* the annex follows the tree; `count` if it is empty */
    uint64_t *piece_uses;            /* for each piece of the collection, how often it occurs */
    struct numbers names;            /* for each rank, the name's number in the collection */
    uint32_t *name_ranks;            /* the inverse of `names` */
    /*
     * The spool's numbers of the new contents, in text order. That starts as the order by path
     * inside the snapshot and then by snapshot, which makes the versions of one file neighbours.
     */
    struct numbers contents;
    uint64_t base_contents; /* these keep their numbers, and the new ones follow */
    struct new_content *new_contents;
    struct interner paths; /* each a path_key */
    /* The bytes of all new contents, and of the versions among them. */
    uint64_t new_bytes;
    uint64_t version_bytes;
    uint64_t new_hash; /* of all new contents */
    uint64_t files;    /* outside the annex */
    uint64_t bytes;
    bool has_private_entries;
};

/* The spool's first `base_contents` keep their numbers. Free `numbering` whatever the result. */
bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t base_contents, gammafs_error *error);
void numbering_free(struct numbering *numbering);
/* Frees the rows, names and paths ahead of the rest. What is known of the contents stays. */
void numbering_free_entries(struct numbering *numbering);

static inline const struct attributes *numbering_attributes(const struct numbering *numbering,
                                                            uint64_t row)
{
    return collection_attributes(numbering->collection, numbering->entries[row].node);
}

static inline gammafs_bytes numbering_name(const struct numbering *numbering, uint64_t rank)
{
    return interner_get(&numbering->collection->names, numbering->names.values[rank]);
}

static inline struct path_key numbering_path(const struct numbering *numbering, uint32_t path)
{
    return ((const struct path_key *)numbering->paths.bytes.bytes)[path - 1];
}

/* The number of contents in the image, those of the base included. */
static inline uint64_t numbering_content_count(const struct numbering *numbering)
{
    return numbering->base_contents + numbering->contents.count;
}

static inline struct new_content *numbering_new_content(const struct numbering *numbering,
                                                        uint64_t spooled)
{
    return &numbering->new_contents[spooled - numbering->base_contents];
}

/* The number in the image of a content of the spool. */
static inline uint64_t numbering_text_number(const struct numbering *numbering, uint64_t spooled)
{
    return spooled < numbering->base_contents
               ? spooled
               : numbering_new_content(numbering, spooled)->text_number;
}

/* The spool's number of the new content with this number in the image. */
static inline uint64_t numbering_spooled(const struct numbering *numbering, uint64_t text_number)
{
    return numbering->contents.values[text_number - numbering->base_contents];
}

/* Sets the text numbers by the order of `contents`. */
void numbering_number_contents(struct numbering *numbering);
/* The bytes, without holes, of those among `contents` from `first` up to `end`. */
uint64_t numbering_text_bytes(const struct numbering *numbering, size_t first, size_t end);
/* Whether a mode or an access control list keeps some user from the row, or an anchor's tree. */
bool numbering_is_private(const struct numbering *numbering, uint64_t row);

#endif
