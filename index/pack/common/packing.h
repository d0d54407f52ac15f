/* One run of pack, add or remove: its checked options, and the way from a collection to an image.
 */
#ifndef GAMMAFS_PACK_COMMON_PACKING_H
#define GAMMAFS_PACK_COMMON_PACKING_H

#include "collection/collection.h"
#include "image/image.h"
#include "pack/common/output.h"
#include "pack/common/policy.h"

struct packing {
    gammafs_pack_options options; /* with the default budget and level filled in */
    struct pack_policy policy;    /* chosen once the collection is numbered */
    struct job job;
    const struct kernels *kernels;
    struct image_output output;
    struct collection *collection;
    collection_node first_new_node;   /* those before it came from an image */
    const struct gammafs_image *base; /* the image of which some segments are kept, or NULL */
    uint64_t scratch_limit;           /* for the spool, and for the text of a segment */
    /* These start as those of `base`, and take in each new segment but the last. */
    struct text_index *kept_index; /* or NULL */
    uint32_t kept_segments;
    uint64_t kept_contents; /* the first ones, which those segments hold */
    uint64_t kept_bytes;    /* of text */
};

/* Clears `error` and checks the options. packing_end() follows it, even after a failure. */
bool packing_begin(struct packing *packing, const gammafs_pack_options *options,
                   gammafs_error *error);
/* Refuses `text_path`, which only gammafs_pack() takes. */
bool packing_wants_image(const struct packing *packing, gammafs_error *error);
/*
 * Whether the text is written out, or an attractor file describes it. It is then the contents in
 * path order, in this and every later version, so that such a file keeps its meaning.
 */
bool packing_text_is_given(const struct packing *packing);
/* Starts the collection, once the output is prepared. */
bool packing_collect(struct packing *packing, gammafs_error *error);

void packing_end(struct packing *packing);

#endif
