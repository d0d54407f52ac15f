/*
 * Relates the shared trees of an image to those of a collection, a stored piece at a time. A
 * collection's tree is named as in `struct attributes`, and an image's by its cursor's `subtree`.
 */
#ifndef GAMMAFS_COLLECTION_IMAGE_TREES_H
#define GAMMAFS_COLLECTION_IMAGE_TREES_H

#include "catalog/stored_pieces.h"
#include "collection/collection.h"
#include "image/image.h"

/* ---- Copying. Contents keep their numbers. ---- */

/* Set the first two members, and leave the rest zero. */
struct tree_copy {
    struct collection *collection;
    const struct catalog *catalog;
    uint32_t *names;       /* for each name of the image, 1 plus the collection's number, or 0 */
    uint32_t *trees;       /* for each piece of the image, 1 plus the collection's, once copied */
    uint32_t *row_lists;   /* the same for each row that starts a list */
    struct numbers values; /* for the collection's first values, 1 plus the image's number, or 0 */
    struct buffer xattrs;  /* room to work in */
};

/* Gives an anchor's `tree` and `tree_rows` for a directory. The first call copies all pieces. */
bool tree_copy_directory(struct tree_copy *copy, const struct cursor *directory,
                         struct attributes *anchor, gammafs_error *error);
/* Copies one slot. A piece that it refers to is not copied, and gets a stand-in. */
bool tree_copy_slot(struct tree_copy *copy, const struct placed_slot *placed,
                    struct tree_slot *slot, gammafs_error *error);
/* Copies one row. What lies below it stays stored. */
bool tree_copy_row(struct tree_copy *copy, struct row_place place, struct tree_row *row,
                   gammafs_error *error);
/* Gives the collection's number for the target of a symlink. */
bool tree_copy_link_target(struct tree_copy *copy, uint64_t stored, uint32_t *value,
                           gammafs_error *error);
void tree_copy_free(struct tree_copy *copy);

/* Replaces each content of the collection, inside its trees too, by what `renumber` returns. */
bool image_trees_renumber(struct collection *collection,
                          uint64_t (*renumber)(void *context, uint64_t content), void *context,
                          gammafs_error *error);

/* ---- Comparing ---- */

/* Set the first four members, and leave the rest zero. */
struct tree_match {
    const gammafs_image *image;
    const struct collection *collection;
    /* Takes two contents of one size and hash, whose bytes are still to be compared. */
    bool (*pair_contents)(void *context, uint64_t packed, uint64_t original, gammafs_entry entry,
                          gammafs_error *error);
    void *context;
    /* For each piece and each content of the image, 1 plus its match in the collection, or 0. */
    uint32_t *pieces;
    uint32_t *contents;
};

/* Whether the directory holds the collection's `tree`. The caller checks `error`. */
bool tree_match_directory(struct tree_match *match, gammafs_entry directory, uint64_t tree,
                          gammafs_error *error);
void tree_match_free(struct tree_match *match);

#endif
