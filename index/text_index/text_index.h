/*
 * The paper's self-index over one text, open for reading: the Γ-tree, and the structures that
 * search it. This folder knows bytes and positions, and nothing of files. text_index/build.h writes
 * an index, and text_index/locate/locate.h searches one.
 */
#ifndef GAMMAFS_TEXT_INDEX_TEXT_INDEX_H
#define GAMMAFS_TEXT_INDEX_TEXT_INDEX_H

#include "text_index/locate/boundaries.h"
#include "text_index/locate/sources.h"
#include "text_index/map/frame_map.h"

struct text_index {
    const struct kernels *kernels;
    struct gamma_tree *tree;
    struct boundaries boundaries;
    struct frame_map map;
    struct sources sources;

    /* Derived once near misses of long patterns have cost as much as deriving them does. */
    _Atomic(struct fingerprints *) fingerprints;
    _Atomic uint64_t wasted_bytes;
};

/* Reads a few numbers. `cache_bytes` bounds the decoded literal frames that it keeps. */
struct text_index *text_index_open(struct section_group sections, const struct kernels *kernels,
                                   uint64_t cache_bytes, gammafs_error *error);
void text_index_close(struct text_index *index);

static inline uint64_t text_index_length(const struct text_index *index)
{
    return index->tree->length;
}

/* Copies text[position, position + length). A range past the end means a damaged image. */
static inline bool text_index_extract(const struct text_index *index, uint64_t position,
                                      size_t length, uint8_t *bytes, gammafs_error *error)
{
    return gamma_tree_extract(index->tree, position, length, bytes, error);
}

/* Checks that the tree is a Γ-tree, and that the search structures are the ones its text gives. */
bool text_index_verify(const struct text_index *index, const struct job *job, gammafs_error *error);

#endif
