/*
 * A gene is a pattern that matches with substitutions, insertions and deletions. The index gives
 * sites, which are text positions near which the gene may match, and edlib aligns the gene with the
 * text around each.
 */
#ifndef GAMMAFS_DNA_GENE_H
#define GAMMAFS_DNA_GENE_H

#include "dna/aligner.h"
#include "dna/memo.h"

struct gene {
    struct primer *primer; /* its bases on both strands */
    uint32_t edits;
    bool has_seeds; /* false for a gene that is too short: the index is then scanned */
    /* Every match holds a site, and lies within this many bytes before it and this many after. */
    size_t before;
    size_t after;
    struct aligner *aligner;
    struct gram_filter *filter; /* NULL without seeds: a gene so short has too few words */
};

/* NULL, with GAMMAFS_ERROR_PATTERN, for too many edits or a letter that is no base. */
struct gene *gene_new(const gammafs_pattern *pattern, uint64_t edits, gammafs_error *error);
void gene_free(struct gene *gene);

/* Reports the sites through request->sink, as primer_locate() reports matches. Some come twice. */
enum flow gene_locate(struct sequences sequences, const struct gene *gene,
                      const struct locate_request *request, gammafs_error *error);

/* What one thread needs to align. The caller sets the first three members, and zeroes the rest. */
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
/* The same for a few matches' worth of bytes, whose offsets count from `origin`. */
bool gene_find_in_bytes(struct gene_search *search, const struct gene *gene, gammafs_bytes text,
                        uint64_t origin, struct alignments *hits, gammafs_error *error);
/* Appends the CIGAR string of a hit, along the forward strand. `text` is the hit alone. */
bool gene_append_cigar(struct gene_search *search, const struct gene *gene,
                       const struct alignment *hit, gammafs_bytes text, struct buffer *cigar,
                       gammafs_error *error);
void gene_search_free(struct gene_search *search);

#endif
