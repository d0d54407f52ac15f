/* The state of one run of `pack`, `add`, `remove` or `upgrade`, which all its stages share. */
#ifndef GAMMAFS_PACK_COMMON_PACKING_H
#define GAMMAFS_PACK_COMMON_PACKING_H

#include "collection/collection.h"
#include "content/stamps.h"
#include "image/image.h"
#include "pack/common/output.h"
#include "pack/common/policy.h"

/*
 * How the catalog changes. The children of the collection's root join those of the base, whose
 * names they must not have unless those are dropped. The root takes the attributes of the
 * collection's. The collection's annex is laid over that of the base: directories merge, and
 * anything else replaces.
 */
struct catalog_edit {
    const struct catalog *base; /* NULL to write a catalog whole; else catalog_can_be_edited() */
    uint32_t kept_layers;       /* of the base; the others merge into the new one */
    /* NULL, or ascending entries of the base: children of the root, and any inside the annex. */
    const struct numbers *dropped;
    struct catalog_settings settings;
    uint64_t least_window_bytes; /* of the base's tables, which may stay loaded at a time */
    bool has_time;               /* otherwise the time of each new child of the root is its mtime */
    int64_t time;
    bool records_cost; /* of a new child, if there is just one */
    bool erases;       /* something is removed, and must no longer be served */
};

struct packing {
    gammafs_pack_options options; /* with the default budget and level filled in */
    struct pack_policy policy;    /* chosen once the collection is numbered */
    struct job job;
    const struct kernels *kernels;
    struct image_output output;
    struct collection *collection;
    struct stamps *stamps;            /* for `add`; otherwise NULL */
    collection_node first_new_node;   /* lower nodes came from the old image */
    const struct gammafs_image *base; /* the old image if its text is kept, or NULL */
    struct layer_base layers;         /* of `base` */
    struct catalog_edit catalog;
    uint64_t replaced_bytes; /* of the old image, which the new parts take the place of */
    /* The bytes that the spool, and the text of a segment, may take in memory and on disk. */
    uint64_t memory_limit;
    uint64_t scratch_limit;
    /*
     * The kept text is the text that is laid out and indexed already. It starts as all of `base`,
     * and grows by each new segment but the last. Its first `kept_segments` stay as they are. The
     * new segment holds the text of the others again, at the same positions, and then the new
     * contents.
     */
    struct text_index *kept_index; /* or NULL */
    uint32_t kept_segments;
    uint64_t kept_contents; /* the number of contents in the kept text, which come first */
    uint64_t kept_bytes;    /* the length of the kept text */
};

/* Clears `error` and checks the options. packing_end() follows it, even after a failure. */
bool packing_begin(struct packing *packing, const gammafs_pack_options *options,
                   gammafs_error *error);
/* Lowers the memory budget of the stages that are still to come. */
void packing_limit_memory(struct packing *packing, uint64_t bytes);
/* Refuses `text_path`, which only gammafs_pack() takes. */
bool packing_wants_image(const struct packing *packing, gammafs_error *error);
/*
 * Whether the text is written out, or an attractor file describes it. The text is then the contents
 * in path order, in this and every later release, so that such a file keeps its meaning.
 */
bool packing_text_is_given(const struct packing *packing);
/* Where the new segment starts in the whole text. */
uint64_t packing_segment_start(const struct packing *packing);
/* Starts the collection, once the output is prepared. */
bool packing_collect(struct packing *packing, gammafs_error *error);

void packing_end(struct packing *packing);

#endif
