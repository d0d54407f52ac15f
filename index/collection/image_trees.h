/*
 * Relates the shared trees of an image to those of a collection, a stored piece at a time. A
 * collection's tree is named as in `struct attributes`, and an image's by its cursor's `subtree`.
 */
#ifndef GAMMAFS_COLLECTION_IMAGE_TREES_H
#define GAMMAFS_COLLECTION_IMAGE_TREES_H

#include "collection/collection.h"
#include "image/image.h"

/*
 * Copies all shared trees of the image. The result has, for each identity of a subtree, the
 * collection's tree. Contents keep their numbers. The caller calls free(). NULL on failure.
 */
uint32_t *image_trees_copy(struct collection *collection, const gammafs_image *image,
                           gammafs_error *error);
/* Replaces each content of the collection, inside its trees too, by what `renumber` returns. */
bool image_trees_renumber(struct collection *collection,
                          uint64_t (*renumber)(void *context, uint64_t content), void *context,
                          gammafs_error *error);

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
