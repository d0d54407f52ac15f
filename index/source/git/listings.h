/*
 * Reads git's trees into shared trees. Each tree is read once, and only the entries in which it
 * differs from the last tree at its path are looked at.
 */
#ifndef GAMMAFS_SOURCE_GIT_LISTINGS_H
#define GAMMAFS_SOURCE_GIT_LISTINGS_H

#include "collection/shared_trees.h"
#include "source/git/blobs.h"
#include "source/git/read_ahead.h"
#include "support/interner.h"

/* A tree that was read. */
struct git_listing {
    uint32_t piece;
    uint32_t gitmodules; /* 1 plus the number of its .gitmodules among `gitmodules`, or 0 */
};

/* Set `request` and the repository of `reader`, and leave the rest zero. */
struct git_listings {
    const struct import_request *request;
    struct git_reader reader;           /* of the trees that `batch` lacks */
    const struct git_tree_batch *batch; /* the caller sets it before each read */
    /*
     * No blob has been read yet, so the target of a file or symlink is 1 plus its number among
     * `blobs`. A submodule is a file with the target 0.
     */
    struct shared_trees trees;
    struct git_blobs blobs;
    struct interner gitmodules; /* the distinct .gitmodules files, as the names of their blobs */
    struct interner keys;       /* of the trees that were read */
    struct git_listing *items;  /* by the numbers of `keys` */
    size_t capacity;
    /* The paths of directories inside a revision, each as a parent's number and a name's. */
    struct interner places;
    struct last_tree **last_trees; /* by the numbers of `places` */
    size_t last_tree_capacity;
    uint64_t last_tree_bytes;
    struct buffer path; /* from the revision's folder on, with a NUL past its length */
    uint32_t depth;
};

/* Reads a revision's `tree` and all below it. `folder` is the revision's, for messages. */
bool git_listings_read(struct git_listings *listings, const char *folder, const struct git_id *tree,
                       struct git_listing *listing, gammafs_error *error);
/* The memory that the listings take. */
uint64_t git_listings_bytes(const struct git_listings *listings);
/* Frees what only git_listings_read() needs. */
void git_listings_end_reading(struct git_listings *listings);
void git_listings_free(struct git_listings *listings);

#endif
