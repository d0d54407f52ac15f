/*
 * Layouts while they are packed. A soft-masked genome or a file of reads has millions of rows, so
 * each number is held as a varint of its difference from the row before.
 */
#ifndef GAMMAFS_FASTA_LAYOUT_BUILDER_H
#define GAMMAFS_FASTA_LAYOUT_BUILDER_H

#include "fasta/layout.h"
#include "support/interner.h"

/* The rows that the open layout has in one table. */
struct table_builder {
    struct buffer bytes;
    uint64_t count;
    uint64_t last[MAX_FIELDS];
};

/* Starts zeroed. */
struct layout_builder {
    struct table_builder kinds[TABLE_COUNT];
    uint32_t letters;
    struct interner rows;    /* the `bytes` of finished tables */
    struct interner layouts; /* each is a `struct finished_table` for each kind of table */
};

void layout_builder_free(struct layout_builder *tables);
/* Adds a row to the open layout. */
bool layout_builder_push(struct layout_builder *tables, enum table_kind kind, const uint64_t *row,
                         gammafs_error *error);
/*
 * Closes the open layout, and gives its number. Equal layouts share one number, as genomes of one
 * length and one header length do.
 */
bool layout_builder_finish(struct layout_builder *tables, uint64_t *number, gammafs_error *error);
/* Adds the columns of every table. */
bool layout_builder_write(const struct layout_builder *tables, struct writer *writer,
                          gammafs_error *error);

enum {
    /* A search reads a few rows of most chunks or of very few, and decodes each in microseconds. */
    FASTA_CHUNK_SHIFT = 12
};

#endif
