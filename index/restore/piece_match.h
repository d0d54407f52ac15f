/* Tells whether a shared tree of an image equals one of a source, looking at each piece once. */
#ifndef GAMMAFS_RESTORE_PIECE_MATCH_H
#define GAMMAFS_RESTORE_PIECE_MATCH_H

#include "collection/collection.h"
#include "image/image.h"

/* Set the first four members, and leave the rest zero. */
struct piece_match {
    const gammafs_image *image;
    const struct collection *collection;
    /* Takes two contents of one size and hash, whose bytes are still to be compared. */
    bool (*pair_contents)(void *context, uint64_t packed, uint64_t original, gammafs_entry entry,
                          gammafs_error *error);
    void *context;
    /* For each piece and each content of the image, 1 plus the source's that it matches, or 0. */
    uint32_t *pieces;
    uint32_t *contents;
};

/* False too for a directory that is no shared tree, and on failure. The caller checks `error`. */
bool piece_match_directory(struct piece_match *match, gammafs_entry directory, uint64_t original,
                           gammafs_error *error);
void piece_match_free(struct piece_match *match);

#endif
