/* The sections of the FASTA layouts, as docs/format.md describes them. */
#ifndef GAMMAFS_FORMAT_FASTA_H
#define GAMMAFS_FORMAT_FASTA_H

#include <stdint.h>

enum table_kind {
    TABLE_STRETCHES,
    TABLE_RECORDS,
    TABLE_CASES,
    TABLE_MOVED,
    TABLE_COUNT
};

/* The fields of each table's rows. The first is a text offset, and ascends within a layout. */
enum {
    FIELD_TEXT = 0,
    STRETCH_FILE = 1,
    STRETCH_NEWLINES = 2,
    STRETCH_WIDTH = 3,
    STRETCH_BREAK = 4,
    RECORD_SEQUENCE_START = 1,
    RECORD_SEQUENCE_END = 2,
    MOVED_STRETCH = 1,
    MAX_FIELDS = 5
};

#define SECTION_FASTA_LAYOUTS "fasta.layouts"
#define SECTION_FASTA_LETTERS "fasta.letters"
#define SECTION_FASTA_FLIPS "fasta.flips" /* only where a sequence is flipped */

/* What a flipped range may hold besides the letters that have another as their complement. */
#define FLIP_UNCHANGED_BYTES "NSWX-*."

struct table_schema {
    const char *firsts;
    uint32_t field_count;
    const char *fields[MAX_FIELDS];
};

const struct table_schema *table_schema(enum table_kind kind);

/* A line break is a 1 bit above two bits for each of its bytes, the first byte highest. */
#define BREAK_BYTES "\n\r \t"
enum {
    BREAK_MOVED = 0, /* the stretch is a moved comment line */
    BREAK_NONE = 1,
    BREAK_MAX_LENGTH = 15
};

#endif
