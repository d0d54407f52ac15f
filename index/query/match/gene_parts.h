/*
 * The parts of genes that were too short for a hit. A gene that lies on two contigs, or that an
 * insertion element interrupts, would look absent, so notes name it with its file.
 */
#ifndef GAMMAFS_QUERY_MATCH_GENE_PARTS_H
#define GAMMAFS_QUERY_MATCH_GENE_PARTS_H

#include "query/scope/scope.h"

struct gene_part {
    uint64_t text_start; /* of its content */
    const gammafs_pattern *gene;
    uint32_t start; /* in the gene */
    uint32_t end;
    bool is_at_contig_end;
};

struct gene_parts;

struct gene_parts *gene_parts_new(gammafs_error *error);
void gene_parts_free(struct gene_parts *parts);

/* Any thread may call it, and a part may come twice. */
bool gene_parts_add(struct gene_parts *parts, struct gene_part part, gammafs_error *error);
/*
 * Appends notes, each with a NUL, on the genes whose parts in one file reach `coverage` together,
 * or of which a contig's end cuts a part. Those with the most coverage come first.
 */
bool gene_parts_append_notes(struct gene_parts *parts, double coverage, struct scope *scope,
                             struct buffer *notes, gammafs_error *error);

#endif
