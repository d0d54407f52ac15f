/*
 * The Γ-tree of an open image, and extraction from it (sections 2 and 2.1). The image stores the
 * leaves in text order, each run of them as one span, so a read goes straight to a leaf and takes
 * one step for each pointer that it follows.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_GAMMA_TREE_H
#define GAMMAFS_TEXT_INDEX_TREE_GAMMA_TREE_H

#include "text_index/tree/leaves.h"
#include "text_index/tree/literals.h"

struct gamma_tree {
    struct section_group sections;
    uint64_t shape[TREE_FIELDS];
    char attractor[ATTRACTOR_NAME_BYTES];
    uint64_t length;
    uint32_t leaf_shift;
    uint32_t levels;
    uint32_t directory_shift;
    uint64_t span_count;
    struct column starts;      /* of each span and of the end, in leaves */
    struct column literal;     /* the literal leaves before each of those */
    struct column distances;   /* zigzag of a span's start minus its source */
    struct column directory;   /* the span at each multiple of 2^directory_shift, then the last */
    struct column depths;      /* the level of each pointer leaf */
    struct column frame_spans; /* the span of each frame's first byte; empty in format 1 */
    struct literals *literals;
};

struct gamma_tree *gamma_tree_open(struct section_group sections, const struct kernels *kernels,
                                   uint64_t cache_bytes, gammafs_error *error);
void gamma_tree_close(struct gamma_tree *tree);
/* Fills the fields about the text and the tree. */
void gamma_tree_describe(const struct gamma_tree *tree, gammafs_info *info);

/* Refuses a caller's range that passes the end of the text. */
bool gamma_tree_check_range(const struct gamma_tree *tree, uint64_t position, uint64_t length,
                            gammafs_error *error);
/* Copies text[position, position + length). A range past the end means a damaged image. */
bool gamma_tree_extract(const struct gamma_tree *tree, uint64_t position, size_t length,
                        uint8_t *bytes, gammafs_error *error);

/* Gives a directory over `count` positions in a text about one entry for every four of them. */
static inline uint32_t directory_shift_for(uint64_t text_length, uint64_t count)
{
    return bit_width(text_length / (count / 4 + 1));
}

static inline uint64_t gamma_tree_span_start(const struct gamma_tree *tree, uint64_t span,
                                             gammafs_error *error)
{
    return minimum(column_get(&tree->starts, span, error) << tree->leaf_shift, tree->length);
}

/* Reads a span and where it ends. It is not empty, and its source lies inside the text. */
bool gamma_tree_span(const struct gamma_tree *tree, uint64_t index, struct span *span,
                     uint64_t *end, gammafs_error *error);
/* Reads the span that holds `position`, and gives its number. */
bool gamma_tree_span_at(const struct gamma_tree *tree, uint64_t position, uint64_t *index,
                        struct span *span, uint64_t *end, gammafs_error *error);
/* The number of the span that holds a literal byte, not below `from`. */
uint64_t gamma_tree_span_of_literal(const struct gamma_tree *tree, uint64_t from, uint64_t offset,
                                    gammafs_error *error);

#endif
