/* Builds the self-index of a text: the Γ-tree and what searches it (section 4). */
#ifndef GAMMAFS_TEXT_INDEX_BUILD_H
#define GAMMAFS_TEXT_INDEX_BUILD_H

#include "container/writer.h"
#include "text_index/attractor/attractor.h"
#include "text_index/frames/plan/frame_plan.h"
#include "text_index/text_index.h"
#include "text_index/tree/tree_builder.h"

enum {
    MAX_LEAF_BYTES = 1 << 16
};

/* Whether --leaf may have this value. With 0, the policy chooses. */
static inline bool is_legal_leaf(uint64_t leaf_bytes)
{
    return leaf_bytes <= MAX_LEAF_BYTES && (leaf_bytes & (leaf_bytes - 1)) == 0;
}

/* How much effort the stages spend. pack/common/policy.c has the values. */
struct index_policy {
    /* These three apply unless --leaf is given. */
    uint32_t landmark_spacing;        /* as in an attractor_request */
    bool keeps_tables_small;          /* likewise */
    uint32_t leaf_shift;              /* a leaf of the last level has 2^leaf_shift bytes */
    uint32_t most_rows_per_two_grams; /* as in map_options */
    struct frame_policy frames;
};

struct index_request {
    struct text text;      /* may be in pieces if `stream` parses it and `leaf_bytes` is 0 */
    const char *attractor; /* as --attractor, or NULL */
    uint64_t leaf_bytes;   /* a power of two up to MAX_LEAF_BYTES, or 0 to choose */
    const struct index_policy *policy;
    /*
     * `base` is an index whose first `kept_segments` are copied as they are, or NULL. With a base,
     * the new segment is `text` from `start` on, and `attractor` is not used. `start` is then a
     * multiple of 2^SEGMENT_TOP_SHIFT above 0. The segment can point only to earlier text of which
     * one of the `references`, which lie before `start`, holds a copy.
     */
    const struct text_index *base;
    uint32_t kept_segments;
    uint64_t start;
    struct references references;
    const struct kernels *kernels;
    const struct job *job;
    /* Each of these is 0 for its default. Smaller values make small texts meet every rare case. */
    uint32_t frame_shift;
    uint32_t stripe_frames;
    uint32_t fingerprint_bits;
};

/* Builds the index, and gives the writer its sections, which format/text_index.h lists. */
bool text_index_write(const struct index_request *request, struct writer *writer,
                      gammafs_error *error);

#endif
