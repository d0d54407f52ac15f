/* Decides which segments of an index are built again, as one, when text is added. */
#ifndef GAMMAFS_TEXT_INDEX_MERGE_H
#define GAMMAFS_TEXT_INDEX_MERGE_H

#include "text_index/text_index.h"

/* The text that is to follow an index's text, and a guess of the bytes that will store it. */
struct new_text {
    uint64_t bytes;
    uint64_t stored_bytes;
};

/*
 * How many of the segments should stay as they are. The text of the others is to be indexed again,
 * in its order, together with `added`. It exceeds `most_bytes` only if no segment is left.
 */
uint32_t text_index_segments_to_keep(const struct text_index *index, struct new_text added,
                                     uint64_t most_bytes);
/* About how many bytes smaller one pack of the text would be. The caller checks `error`. */
uint64_t text_index_estimate_saving(const struct text_index *index, gammafs_error *error);

#endif
