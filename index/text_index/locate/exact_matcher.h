/* Finds a fragment of a pattern in a literal frame. */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_EXACT_MATCHER_H
#define GAMMAFS_TEXT_INDEX_LOCATE_EXACT_MATCHER_H

#include "text_index/frames/literals.h"

struct exact_matcher {
    const struct kernels *kernels;
    struct needle needle;
    /* Wherever the fragment starts within a packed byte, one of these is its first two whole bytes.
     */
    uint16_t pairs[PAIR_CHOICES];
};

/* `bytes` must outlive the matcher, and `length` is at most FRAME_OVERLAP + 1. */
void exact_matcher_start(struct exact_matcher *matcher, const struct kernels *kernels,
                         const uint8_t *bytes, size_t length, bool fold);
/* Whether a view without `bytes` will do. */
bool exact_matcher_reads_packed(const struct exact_matcher *matcher);
/* Appends the offset of each match in the first `length` bytes, ascending. */
bool exact_matcher_run(const struct exact_matcher *matcher, struct frame_view view, size_t length,
                       struct numbers *offsets, gammafs_error *error);

#endif
