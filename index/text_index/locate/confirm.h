/*
 * Confirms each candidate by its bytes, so that no false match is reported. Long patterns are
 * checked in sorted batches, so that overlapping candidates read each byte of the text once.
 */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_CONFIRM_H
#define GAMMAFS_TEXT_INDEX_LOCATE_CONFIRM_H

#include "text_index/text_index.h"

/* What the threads of one search share. `overlaps` starts NULL, and is released with free(). */
struct confirm_pattern {
    struct text_index *index;
    const uint8_t *bytes;
    size_t length;
    bool fold;
    const struct job *job;
    _Atomic(uint32_t *) overlaps; /* how far the pattern agrees with itself at each shift */
};

/* One thread's state. The caller sets the first three members, and zeroes the rest. */
struct confirmer {
    struct confirm_pattern *pattern;
    candidate_sink accept;
    void *context;
    struct numbers pending;
    struct buffer text;
    uint64_t rejected_by_fingerprint;
};

/* A candidate_sink whose context is a confirmer. The candidate lies inside the text. */
enum flow confirmer_propose(void *context, uint64_t position, gammafs_error *error);
/* Confirms the candidates that still wait. */
enum flow confirmer_flush(struct confirmer *confirmer, gammafs_error *error);
void confirmer_free(struct confirmer *confirmer);

#endif
