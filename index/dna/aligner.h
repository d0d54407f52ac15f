/* Aligns a pattern with a piece of a sequence by edit distance, through edlib. */
#ifndef GAMMAFS_DNA_ALIGNER_H
#define GAMMAFS_DNA_ALIGNER_H

#include "dna/primer.h"

struct alignment {
    uint64_t start;
    uint64_t end;
    uint32_t distance;
    uint32_t strand; /* 1 for the reverse one */
    size_t pattern;  /* left 0, for a caller who lists the hits of several patterns together */
};

struct alignments {
    struct alignment *items;
    size_t count;
    size_t capacity;
};

bool alignments_push(struct alignments *list, struct alignment alignment, gammafs_error *error);

struct aligner;

/* `edits` is less than the primer's length, and `primer` must outlive the result. Use free(). */
struct aligner *aligner_new(const struct primer *primer, uint32_t edits, gammafs_error *error);

/*
 * Appends the hits on one strand, ascending. Hits are picked greedily: the best match, then the
 * best that overlaps no hit, and so on. The best match has the fewest edits. Ties go to a match
 * without gaps, then to the first to start, then to the longest. `text` is in upper case, and
 * shorter than 2 GiB.
 */
bool aligner_find(const struct aligner *aligner, uint32_t strand, gammafs_bytes text,
                  struct alignments *hits, gammafs_error *error);
/* Appends the CIGAR string of a hit, with the operations =, X, I and D. `text` is the hit alone. */
bool aligner_append_cigar(const struct aligner *aligner, const struct alignment *hit,
                          gammafs_bytes text, struct buffer *cigar, gammafs_error *error);

#endif
