/* An open image: its container and the reader of each of its parts. */
#ifndef GAMMAFS_IMAGE_IMAGE_H
#define GAMMAFS_IMAGE_IMAGE_H

#include "catalog/catalog.h"

struct gammafs_image {
    struct container *container;
    const struct kernels *kernels;
    uint32_t threads;
    uint64_t cache_bytes;
    struct text_index *index;
    struct transform *transform; /* of FASTA */
    struct transform *recoding;  /* of UTF-16 */
    struct contents *contents;
    struct catalog *catalog;
};

/* Checks the options of packing that the image keeps for its next writer. */
bool image_check_settings(const struct gammafs_image *image, gammafs_error *error);
/* Checks that the contents tile the text, and that what describes each one is true of its text. */
bool image_verify_contents(const struct gammafs_image *image, const struct job *job,
                           gammafs_error *error);

/*
 * As gammafs_count_dead_bytes(). A result below `enough` may lack the dead part of the catalog,
 * which takes a pass over all snapshots. The caller checks `error`.
 */
uint64_t image_count_dead_bytes(const struct gammafs_image *image, uint64_t enough,
                                gammafs_error *error);

#endif
