/*
 * Extends a match between a gene and a text in both directions, into a local alignment. Equal
 * stretches and lone mismatches are stepped over, and parasail aligns all else, a block at a time.
 */
#ifndef GAMMAFS_DNA_LOCAL_ALIGNER_H
#define GAMMAFS_DNA_LOCAL_ALIGNER_H

#include "dna/panel.h"

/* Matches and mismatches weigh as in blastn's default task, so that alignments end where its do. */
enum {
    MATCH_SCORE = 2,
    MISMATCH_COST = 4,
    GAP_OPEN_COST = 4,
    GAP_BASE_COST = 2,
    /* An alignment never falls further below its best score so far: 50 Ns, or a gap of 98 bases. */
    MOST_DROP = 200
};

struct local_alignment {
    struct panel_strand gene;
    uint32_t start; /* in the text */
    uint32_t end;
    uint32_t first_place; /* in the panel's letters */
    uint32_t end_place;
    uint32_t matches;
    uint32_t columns;
    int32_t score;
    /* The range of its diagonals. That of a column is its offset in the text minus its place. */
    int64_t low_diagonal;
    int64_t high_diagonal;
    uint32_t anchor; /* the middle of its longest run of matches, if it has no gaps */
};

struct local_aligner;

/* `panel` must outlive the aligner. Any thread may use it. */
struct local_aligner *local_aligner_new(const struct panel *panel, gammafs_error *error);
void local_aligner_free(struct local_aligner *aligner);

/* Extends a seed without gaps, which is quick. `text` is in upper case, and below 2 GiB. */
struct local_alignment align_without_gaps(const struct panel *panel, gammafs_bytes text,
                                          uint32_t offset, uint32_t place);
/* Replaces a result of align_without_gaps() with the best alignment through its anchor. */
bool align_with_gaps(const struct local_aligner *aligner, gammafs_bytes text,
                     struct local_alignment *alignment, gammafs_error *error);

#endif
