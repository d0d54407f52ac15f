/* Tells which sequences share words with a given one, and on which strand. */
#ifndef GAMMAFS_FASTA_STRAND_VOTES_H
#define GAMMAFS_FASTA_STRAND_VOTES_H

#include "support/job.h"
#include "support/memory.h"

enum {
    /* One word in this many is sampled, so that a contig of 200 bases has about five. */
    BASES_PER_VOTE = 32,
    /* The number of the text that an earlier image holds. It takes over the words that it has. */
    KEPT_SEQUENCE = 0,
    MOST_VOTING_SEQUENCES = 1 << 30
};

struct strand_votes {
    uint64_t *slots; /* a word's hash in the upper half, then its sequence, then its strand */
    uint64_t slot_count;
    bool is_dense;
    int64_t *tallies; /* for each sequence: the words on the same strand less those on the other */
    struct numbers voters; /* those whose tally may not be 0, perhaps repeated */
};

/* For `sequences` with `bases` in all, in about `memory` bytes. Free it after a failure too. */
bool strand_votes_start(struct strand_votes *votes, uint64_t sequences, uint64_t bases,
                        uint64_t memory, gammafs_error *error);
/* Adds to the tallies of the others, and remembers the new words. The caller clears the tallies. */
bool strand_votes_take(struct strand_votes *votes, uint32_t sequence, gammafs_bytes bases,
                       const struct job *job, gammafs_error *error);
void strand_votes_free(struct strand_votes *votes);

#endif
