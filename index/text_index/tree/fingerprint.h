/*
 * The Karp–Rabin fingerprint of any substring, from the Γ-tree (section 2.2, Lemma 1). Stored, its
 * tables would nearly double an image, so they are derived when they are wanted.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_FINGERPRINT_H
#define GAMMAFS_TEXT_INDEX_TREE_FINGERPRINT_H

#include "text_index/tree/gamma_tree.h"
#include "text_index/tree/karp_rabin.h"

struct fingerprints {
    const struct gamma_tree *tree;
    struct fingerprints *earlier; /* those of the segment before, or NULL */
    struct bulk_karp_rabin hasher;
    /*
     * Each entry is the fingerprint of the whole text before a position: the start of a span, the
     * start of a span's source, or a sample.
     */
    uint64_t *before_span;
    uint64_t *before_source;
    uint64_t *before_sample; /* a sample is every SAMPLE_BYTES-th literal byte */
};

/* Reads the whole text once. `tree` is that of the last segment. */
struct fingerprints *fingerprints_derive(const struct gamma_tree *tree, uint64_t base,
                                         const struct job *job, gammafs_error *error);
void fingerprints_free(struct fingerprints *fingerprints);
/* Gives the fingerprint of a range, which lies inside the text. */
bool fingerprint_range(const struct fingerprints *fingerprints, uint64_t position, uint64_t length,
                       uint64_t *value, gammafs_error *error);

#endif
