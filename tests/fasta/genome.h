/* Generated genomes, their FASTA files in many layouts, and a primer search by brute force. */
#ifndef GAMMAFS_TESTS_FASTA_GENOME_H
#define GAMMAFS_TESTS_FASTA_GENOME_H

#include "support/collect.h"
#include "support/fixture.h"
#include "support/memory.h"
#include "support/random.h"

enum {
    GENOME_RECORDS = 4,
    RECORD_CAPACITY = 1500
};

/* Record i is named "ri". Each sequence ends in a NUL, and may be empty. */
struct genome {
    char sequences[GENOME_RECORDS][RECORD_CAPACITY + 1];
};

/* Random bases with repeats, soft masking, runs of N, and here and there one of `rare`. */
void genome_generate(struct genome *genome, struct random *random, const char *rare);
void genome_mutate(struct genome *genome, struct random *random, uint32_t substitutions);

struct style {
    uint32_t width; /* 0 for none */
    const char *line_end;
    bool ragged;
    bool blank_lines;
    bool trailing_blanks;
    bool comments;
    bool byte_order_mark;
    bool final_newline;
};

struct style style_choose(struct random *random);

struct rendering {
    struct buffer file;
    uint64_t offsets[GENOME_RECORDS][RECORD_CAPACITY]; /* of each base */
    struct numbers comments;                           /* the offset of each COMMENT_WORD */
};

#define COMMENT_WORD "remark"

/* Release the result with rendering_free(). */
struct rendering *genome_render(const struct genome *genome, const struct style *style,
                                struct random *random);
void rendering_free(struct rendering *rendering);

/* Substitutions between the primer and the bytes, on the strand '+' or '-'. */
uint32_t count_mismatches(const char *primer, const char *bytes, char strand);
/* A piece of the genome, on either strand, with some letters changed or made degenerate. */
void draw_primer(const struct genome *genome, struct random *random, uint32_t substitutions,
                 char *primer, size_t length);
/* Appends the lines that `.bed` should have for a genome. */
void append_expected_bed(struct buffer *bed, const struct genome *genome, const char *path,
                         const char *primer, uint32_t mismatches);

void append_or_fail(struct buffer *buffer, const char *text);
/* One view of a search for one pattern, with a final NUL. The caller frees it. */
char *search_view(const gammafs_image *image, const char *pattern, gammafs_query query,
                  gammafs_view view);

#endif
