/* An open image: its container and the reader of each of its parts. */
#ifndef GAMMAFS_IMAGE_IMAGE_H
#define GAMMAFS_IMAGE_IMAGE_H

#include "container/container.h"
#include "kernels/kernels.h"

struct gammafs_image {
    struct container *container;
    const struct kernels *kernels;
    uint32_t threads;
    struct text_index *index;
    struct contents *contents;
    struct fasta *fasta;
    struct catalog *catalog;
};

#endif
