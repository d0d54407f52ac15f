/* An open image: its container and the reader of each of its parts. */
#ifndef GAMMAFS_IMAGE_IMAGE_H
#define GAMMAFS_IMAGE_IMAGE_H

#include "catalog/catalog.h"
#include "content/contents.h"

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

/*
 * The transforms' side of packing. They start with the layouts of the first `kept_contents` of
 * `base`, which may be NULL. Free those that are set after a failure too.
 */
bool image_start_builders(const struct gammafs_image *base, uint64_t kept_contents,
                          struct transform_builder **transform, struct transform_builder **recoding,
                          gammafs_error *error);

/* Checks that the entries form one sorted tree, and that they agree with the contents and the text.
 */
bool image_verify_entries(const struct gammafs_image *image, const struct job *job,
                          gammafs_error *error);

#endif
