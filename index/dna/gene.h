/*
 * A gene is a pattern that matches with substitutions, insertions and deletions. The index gives
 * anchors, text positions near which it may match, and edlib aligns it with the text around them.
 */
#ifndef GAMMAFS_DNA_GENE_H
#define GAMMAFS_DNA_GENE_H

#include "dna/aligner.h"
#include "dna/grams.h"
#include "dna/memo.h"

struct gene {
    const struct primer *primer; /* its bases on both strands */
    uint32_t edits;
    bool has_seeds; /* otherwise it is too short for them, and the index is scanned */
    /* Every match holds an anchor, and lies between this much before it and this much after. */
    size_t before;
    size_t after;
    struct aligner *aligner;
    struct gram_filter *filter; /* NULL without seeds: a gene so short has too few words */
};

/* NULL, with GAMMAFS_ERROR_PATTERN, for too many edits. `primer` must outlive the result. */
struct gene *gene_new(const struct primer *primer, const char *name, uint64_t edits,
                      gammafs_error *error);
void gene_free(struct gene *gene);

/* Reports the anchors through request->sink, some of them twice, as primer_locate() does matches.
 */
enum flow gene_locate(struct sequences sequences, const struct gene *gene,
                      const struct locate_request *request, gammafs_error *error);

/* What one thread needs to align. It starts zeroed, except for the first three. */
struct gene_search {
    const struct transform *transform;
    const struct job *job;
    struct memo *memo; /* shared by all threads, so that each distinct stretch is aligned once */
    struct buffer text;
    uint64_t text_start;
    struct buffer filter_scratch;
    struct numbers stretches;
    struct alignments found;
};

/* Appends the hits in text[from, to), a part of one sequence, in no order. */
bool gene_find(struct gene_search *search, const struct gene *gene, uint64_t from, uint64_t to,
               struct alignments *hits, gammafs_error *error);
/* Appends the CIGAR string of a hit, along the forward strand. */
bool gene_append_cigar(struct gene_search *search, const struct gene *gene,
                       const struct alignment *hit, struct buffer *cigar, gammafs_error *error);
void gene_search_free(struct gene_search *search);

#endif
