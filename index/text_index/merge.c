/* Merges in tiers, which keeps the segments few, and estimates what one pack would save. */
#include "text_index/merge.h"

enum {
    /*
     * A segment is merged with those after it once they take this many times its stored bytes. Each
     * stored byte is then written once for each fourfold growth.
     */
    MERGE_FACTOR = 3,
    /* A merge takes time by its text, so the later segments must bring half as much text too. */
    MERGE_TEXT_DIVISOR = 2,
    /* Every add counts as this much larger. A merge of so little is quick, and saves tables. */
    FREE_STORED_BYTES = 24 << 10,
    FREE_TEXT_BYTES = 128 << 10,
    DUE_SHARE = 1024,
    /*
     * Where edits are dense, a version points into an earlier segment in many short spans. In one
     * pack the versions would be neighbours, which saves about SHORT_POINTER_COST bytes for each.
     */
    SHORT_POINTER_BYTES = 2 << 10,
    SHORT_POINTER_COST = 64,
    SAMPLED_SPANS = 512
};

static uint64_t estimate_saving(const struct gamma_tree *tree, gammafs_error *error)
{
    const uint64_t step = tree->span_count / SAMPLED_SPANS | 1;
    uint64_t short_pointers = 0;
    struct span span;
    uint64_t end = 0;
    for (uint64_t number = 0;
         number < tree->span_count && gamma_tree_span(tree, number, &span, &end, error);
         number += step)
        short_pointers += span.source != SPAN_LITERAL && span.source > tree->length &&
                          end - span.start < SHORT_POINTER_BYTES;
    return short_pointers * step * SHORT_POINTER_COST;
}

uint64_t text_index_estimate_saving(const struct text_index *index, gammafs_error *error)
{
    uint64_t saving = 0;
    for (uint32_t segment = 1; segment < index->segment_count; segment++)
        saving += estimate_saving(index->trees[segment], error);
    return saving;
}

uint32_t text_index_segments_to_keep(const struct text_index *index, struct new_text added,
                                     uint64_t most_bytes)
{
    const uint64_t length = text_index_length(index);
    uint32_t kept = index->segment_count;
    if (added.bytes == 0)
        return kept;
    if (length == 0)
        return 0;
    /* If no merge is due and no segment is left, the merge that is nearest to due is made. */
    uint32_t nearest = kept - 1;
    uint64_t nearest_share = 0;
    struct new_text later = {added.bytes + FREE_TEXT_BYTES, added.stored_bytes + FREE_STORED_BYTES};
    for (uint32_t segment = index->segment_count; segment-- > 0;) {
        const struct gamma_tree *tree = index->trees[segment];
        const uint64_t stored = container_segment_bytes(tree->sections.container, segment);
        /* How much of what a merge needs has come after this segment, in 1/DUE_SHARE. */
        const uint64_t share =
            minimum(later.stored_bytes * DUE_SHARE / (MERGE_FACTOR * stored + 1),
                    later.bytes * DUE_SHARE / (tree->length / MERGE_TEXT_DIVISOR + 1));
        later = (struct new_text){later.bytes + tree->length, later.stored_bytes + stored};
        if (share >= DUE_SHARE && length - tree->start <= most_bytes)
            kept = segment;
        if (share > nearest_share && nearest_share < DUE_SHARE) {
            nearest = segment;
            nearest_share = share;
        }
    }
    return kept < MAX_SEGMENTS ? kept : nearest;
}
