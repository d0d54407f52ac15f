/*
 * Turns a file into its text and its holes as it streams past. They depend on its bytes alone, not
 * on how it was stored or how it is cut into pieces.
 */
#ifndef GAMMAFS_COLLECTION_HOLE_FINDER_H
#define GAMMAFS_COLLECTION_HOLE_FINDER_H

#include "content/transform.h"

/* Starts zeroed, except for the first two. The caller frees `rows`. */
struct hole_finder {
    text_sink sink;
    void *context;
    uint64_t size;       /* of the file so far */
    uint64_t zeros;      /* at its end, which the sink has not had yet */
    uint64_t length;     /* of the text so far */
    struct numbers rows; /* as those of a hole map */
};

bool hole_finder_add(struct hole_finder *finder, gammafs_bytes piece, gammafs_error *error);
bool hole_finder_add_zeros(struct hole_finder *finder, uint64_t zeros, gammafs_error *error);
bool hole_finder_finish(struct hole_finder *finder, gammafs_error *error);

/* Of a whole file. */
bool has_holes(gammafs_bytes file);

#endif
