/*
 * Cuts the text into stretches, and gives the versions of one stretch the same family. Where edits
 * are dense, the short pointer spans between them tell which earlier stretch is being copied, and a
 * frame that holds the whole family compresses those edits better than spans do.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_STRETCHES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_STRETCHES_H

#include "text_index/frames/plan/span_prices.h"

struct text_stretch {
    uint64_t start;
    uint64_t family; /* families are numbered in the order of their first stretches */
    uint64_t frame;
    uint32_t bytes;  /* literal at the highest price; once prices are chosen, the literal ones */
    uint32_t stored; /* what its literal bytes are expected to compress to */
    uint8_t tier;    /* of the price that was chosen for its spans */
};

struct stretches {
    struct text_stretch *items; /* one more than `count`: the last marks the end of the text */
    size_t count;
    size_t capacity;
};

/*
 * Cuts stretches with at most `most_bytes` that could become literal. Unless `finds_versions`, each
 * stretch is a family by itself. `stretches` starts zeroed; free its items after a failure too.
 */
bool stretches_cut(const struct priced_spans *priced, uint32_t most_bytes, bool finds_versions,
                   struct stretches *stretches, gammafs_error *error);

#endif
