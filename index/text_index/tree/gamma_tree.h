/*
 * The Γ-tree of an open image, and extraction from it (sections 2 and 2.1). The image stores the
 * leaves in text order, each run of them as one span, so a read goes straight to a leaf and takes
 * one step for each pointer that it follows.
 *
 * Each segment of the text has its own tree, whose positions are those of leaves.h. The functions
 * that speak of the whole text take the tree of its last segment.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_GAMMA_TREE_H
#define GAMMAFS_TEXT_INDEX_TREE_GAMMA_TREE_H

#include "text_index/frames/literals.h"
#include "text_index/tree/leaves.h"

struct gamma_tree {
    struct section_group sections;
    const struct gamma_tree *earlier; /* of the segment before, or NULL */
    uint64_t start;                   /* of the segment in the whole text */
    uint64_t first_frame;             /* the number of its first frame in a frame_set */
    bool is_lost;                     /* damage hides its shape, so only `length` is set below */
    uint64_t shape[TREE_FIELDS];
    char attractor[ATTRACTOR_NAME_BYTES]; /* empty where damage hides it */
    uint64_t length;
    uint32_t leaf_shift;
    uint32_t levels;
    uint32_t directory_shift;
    uint64_t span_count;
    struct column starts;    /* of each span and of the end, in leaves */
    struct column literal;   /* how many literal leaves lie before each of those starts */
    struct column distances; /* zigzag of a span's start minus its source */
    struct column directory; /* the span at each multiple of 2^directory_shift, then the last */
    struct column depths;    /* of each pointer leaf: its shortfall, or in format 1 its level */
    struct literals *literals;
};

/* `earlier` must outlive the new tree. */
struct gamma_tree *gamma_tree_open(struct section_group sections, const struct gamma_tree *earlier,
                                   const struct kernels *kernels, uint64_t cache_bytes,
                                   gammafs_error *error);
/* Stands for a segment whose shape is unreadable, so that the later ones keep their places. */
struct gamma_tree *gamma_tree_open_lost(struct section_group sections,
                                        const struct gamma_tree *earlier, uint64_t length,
                                        gammafs_error *error);
void gamma_tree_close(struct gamma_tree *tree);
/* Describes the tree's own segment, and leaves `image_bytes` 0. */
gammafs_segment gamma_tree_describe_segment(const struct gamma_tree *tree);
/* Fills the fields of `info` that describe the whole text and its trees. */
void gamma_tree_describe(const struct gamma_tree *tree, gammafs_info *info);

/* Where the segment ends in the whole text. */
static inline uint64_t gamma_tree_end(const struct gamma_tree *tree)
{
    return tree->start + tree->length;
}

/* Where the segment's frames end in a frame_set. */
static inline uint64_t gamma_tree_frames_end(const struct gamma_tree *tree)
{
    return tree->first_frame + tree->literals->slices.frame_count;
}

/* Refuses a caller's range that passes the end of the whole text. */
bool gamma_tree_check_range(const struct gamma_tree *tree, uint64_t position, uint64_t length,
                            gammafs_error *error);
/* Copies a range of the whole text. A range past the end is reported as a damaged image. */
bool gamma_tree_extract(const struct gamma_tree *tree, uint64_t position, size_t length,
                        uint8_t *bytes, gammafs_error *error);

static inline uint64_t gamma_tree_span_start(const struct gamma_tree *tree, uint64_t span,
                                             gammafs_error *error)
{
    return minimum(column_get(&tree->starts, span, error) << tree->leaf_shift, tree->length);
}

/* Reads a span and its end. It checks that the span is not empty and its source is in the text. */
bool gamma_tree_span(const struct gamma_tree *tree, uint64_t index, struct span *span,
                     uint64_t *end, gammafs_error *error);
/* Reads the span that holds `position`, and gives its number. */
bool gamma_tree_span_at(const struct gamma_tree *tree, uint64_t position, uint64_t *index,
                        struct span *span, uint64_t *end, gammafs_error *error);
/*
 * The number of the span that holds the literal byte `offset`, which lies in the slice numbered
 * `slice`. The search starts at the span `from`.
 */
uint64_t gamma_tree_span_of_literal(const struct gamma_tree *tree, uint64_t slice, uint64_t from,
                                    uint64_t offset, gammafs_error *error);

#endif
