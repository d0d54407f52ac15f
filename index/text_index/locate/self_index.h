/* Builds and checks the whole self-index of a text: the Γ-tree and what searches it (section 4). */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_SELF_INDEX_H
#define GAMMAFS_TEXT_INDEX_LOCATE_SELF_INDEX_H

#include "container/writer.h"
#include "image/image.h"
#include "text_index/attractor/attractor.h"

enum {
    MAX_LEAF_BYTES = 1 << 16
};

struct index_request {
    struct text text;
    const char *attractor; /* as --attractor, or NULL */
    uint64_t leaf_bytes;   /* a power of two up to MAX_LEAF_BYTES, or 0 to choose */
    /*
     * An image whose text is a prefix of `text`, or NULL. Its tree and frames are kept, and only
     * the rest of the text is parsed and compressed; `attractor` and `leaf_bytes` are not used.
     */
    const struct gammafs_image *base;
    const struct kernels *kernels;
    const struct job *job;
    /* Each is 0 for its default. Smaller values make small texts meet every rare case. */
    uint32_t frame_shift;
    uint32_t segment_frames;
    uint32_t fingerprint_bits;
};

/* Adds the sections "tree.*", "literals.*" and "search.*". */
bool self_index_write(const struct index_request *request, struct writer *writer,
                      gammafs_error *error);

/* Whether so much was appended to the image that a build from scratch would be clearly smaller. */
bool self_index_wants_rebuild(const struct gammafs_image *image);

/* Checks that the tree is a Γ-tree, and that the search structures are the ones its text gives. */
bool self_index_verify(const struct gammafs_image *image, const struct job *job,
                       gammafs_error *error);

#endif
