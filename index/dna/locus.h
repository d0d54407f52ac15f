/*
 * A locus is a stretch of a record in which genes of a panel have seeds. This module aligns those
 * genes with it, and picks the hits.
 */
#ifndef GAMMAFS_DNA_LOCUS_H
#define GAMMAFS_DNA_LOCUS_H

#include "dna/local_aligner.h"
#include "dna/memo.h"

/* A panel with its thresholds. All threads share it. */
struct screen {
    gammafs_screening settings;
    struct panel *panel;
    struct local_aligner *aligner;
    struct memo *memo; /* so that each distinct locus is aligned once */
};

struct gene_hit {
    int64_t start;
    int64_t end;
    uint32_t gene;   /* in the panel */
    uint32_t strand; /* 1 for the reverse one */
    /* The bases of the gene that are left unaligned, at the hit's start and at its end. */
    uint32_t bases_before;
    uint32_t bases_after;
    uint32_t matches;
    uint32_t columns;
    int64_t merit; /* its score, which counts double if the whole gene matches exactly */
    bool is_short; /* no hit, for lack of coverage, but perhaps a part of a broken gene */
};

struct gene_hits {
    struct gene_hit *items;
    size_t count;
    size_t capacity;
};

struct local_alignments {
    struct local_alignment *items;
    size_t count;
    size_t capacity;
};

/* What one thread needs. The caller sets the first two members, and zeroes the rest. */
struct locus_search {
    const struct screen *screen;
    const struct job *job;
    struct numbers diagonals;
    struct local_alignments ungapped;
    struct local_alignments gapped;
    struct gene_hits found;
};

struct locus {
    gammafs_bytes text; /* in upper case, and below 2 GiB */
    int64_t start;      /* of the text, as the seeds and the hits count their offsets */
    const struct panel_seed *seeds;
    size_t seed_count;
};

/* A percentage such as 99.9 is no exact double, and must not rule out 999 in 1,000. */
static inline bool reaches_percentage(uint64_t part, uint64_t whole, double percentage)
{
    return 100.0 * (double)part >= (percentage - 1e-9) * (double)whole;
}

/* Appends the hits of a locus, and its short parts that no hit overlaps, in no order. */
bool locus_find_hits(struct locus_search *search, const struct locus *locus, struct gene_hits *hits,
                     gammafs_error *error);
void locus_search_free(struct locus_search *search);

/*
 * Drops each hit that a better one overlaps by half of the shorter or more. With `all_hits`, only a
 * hit of the same gene counts. Offsets that differ by `circle` are the same, unless that is 0.
 */
void gene_hits_cull(const struct screen *screen, struct gene_hits *hits, int64_t circle);

#endif
