/*
 * The paper's self-index over one text, open for reading: the Γ-tree, and the structures that
 * search it. This folder knows bytes and positions, and nothing of files. build.h writes an index,
 * and locate/locate.h searches one. "Section", "Lemma" and the like refer to Navarro and Prezza,
 * "Universal Compressed Text Indexing".
 *
 * The text comes in segments, each with its own tree and tables, so that adding text leaves what is
 * stored as it is. A pointer may lead into any earlier segment.
 */
#ifndef GAMMAFS_TEXT_INDEX_TEXT_INDEX_H
#define GAMMAFS_TEXT_INDEX_TEXT_INDEX_H

#include "text_index/map/frame_map.h"
#include "text_index/occurrences/boundaries.h"
#include "text_index/occurrences/sources.h"

struct text_index {
    const struct kernels *kernels;
    uint32_t segment_count;
    struct gamma_tree *trees[MAX_SEGMENTS];
    struct gamma_tree *tree; /* of the last segment, which leads to all of the text */

    /* If `search_damage` holds a failure, `boundaries`, `sources` and `map` are not open. */
    gammafs_error search_damage;
    struct boundaries *boundaries; /* of each segment */
    struct sources *sources;       /* of each segment */
    struct frame_map map;

    /*
     * The fingerprints are derived once the bytes that were read in vain, for near misses of long
     * patterns, add up to the length of the text.
     */
    _Atomic(struct fingerprints *) fingerprints;
    _Atomic uint64_t wasted_bytes;
};

/* Gives the length of the whole text, from a part of the image outside the index. */
typedef uint64_t (*text_measure)(struct container *container, gammafs_error *error);

/*
 * Opens the index, which reads only a few numbers. `cache_bytes` bounds the cache of decoded
 * frames. Given a `measure`, the index opens even if a search structure or a segment's shape is
 * damaged.
 */
struct text_index *text_index_open(struct container *container, const struct kernels *kernels,
                                   uint64_t cache_bytes, text_measure measure,
                                   gammafs_error *error);
void text_index_close(struct text_index *index);
/* Derives now what searches would derive later, and decodes all frames if they fit the cache. */
bool text_index_preload(struct text_index *index, const struct job *job, gammafs_error *error);

/* Fails unless every segment and its search structures have opened. Extraction needs no check. */
static inline bool text_index_is_searchable(const struct text_index *index, gammafs_error *error)
{
    return !failed(&index->search_damage) || fail_with(error, &index->search_damage);
}

static inline uint64_t text_index_length(const struct text_index *index)
{
    return gamma_tree_end(index->tree);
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
