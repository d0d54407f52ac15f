/* Builds the self-index of a text: the Γ-tree and what searches it (section 4). */
#ifndef GAMMAFS_TEXT_INDEX_BUILD_H
#define GAMMAFS_TEXT_INDEX_BUILD_H

#include "container/writer.h"
#include "text_index/attractor/attractor.h"
#include "text_index/text_index.h"

enum {
    MAX_LEAF_BYTES = 1 << 16
};

struct index_request {
    struct text text;
    const char *attractor; /* as --attractor, or NULL */
    uint64_t leaf_bytes;   /* a power of two up to MAX_LEAF_BYTES, or 0 to choose */
    /*
     * An index whose text is a prefix of `text`, or NULL. Its tree and frames are kept, and only
     * the rest of the text is parsed and compressed; `attractor` and `leaf_bytes` are not used.
     */
    const struct text_index *base;
    const struct kernels *kernels;
    const struct job *job;
    /* Each is 0 for its default. Smaller values make small texts meet every rare case. */
    uint32_t frame_shift;
    uint32_t stripe_frames;
    uint32_t fingerprint_bits;
};

/* Adds the sections of format/text_index.h, under the writer's prefix. */
bool text_index_write(const struct index_request *request, struct writer *writer,
                      gammafs_error *error);

#endif
