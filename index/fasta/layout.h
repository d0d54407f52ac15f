/* The tables that turn the text of a FASTA file back into its bytes: see docs/format-fasta.md. */
#ifndef GAMMAFS_FASTA_LAYOUT_H
#define GAMMAFS_FASTA_LAYOUT_H

#include "fasta/fasta.h"
#include "support/bits.h"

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

struct table {
    struct column firsts; /* the first row of each layout, and the number of rows */
    struct column fields[MAX_FIELDS];
};

struct fasta {
    const struct container *container;
    struct column layouts; /* of each FASTA content */
    struct column letters;
    struct table tables[TABLE_COUNT];
};

uint64_t fasta_layout_count(const struct fasta *fasta);

/* The bit of an upper-case letter in a set of letters. */
static inline uint32_t letter_bit(uint8_t letter)
{
    return UINT32_C(1) << (letter - 'A');
}

/* A set that holds every letter of every sequence. */
uint32_t fasta_letters(const struct fasta *fasta, gammafs_error *error);

/* One layout's part of a table. */
struct rows {
    const struct column *fields;
    uint64_t first;
    uint64_t count;
};

bool rows_get(const struct fasta *fasta, enum table_kind kind, uint64_t layout, struct rows *rows,
              gammafs_error *error);

static inline uint64_t rows_value(const struct rows *rows, uint64_t row, uint32_t field,
                                  gammafs_error *error)
{
    return column_get(&rows->fields[field], rows->first + row, error);
}

/* How many rows have at most `value` in an ascending field. */
uint64_t rows_up_to(const struct rows *rows, uint32_t field, uint64_t value, gammafs_error *error);

/* The layout of one content. */
struct layout {
    const struct fasta *fasta;
    uint64_t number;
    struct rows stretches; /* without the closing row, which follows them */
    uint64_t size;
    uint64_t moved_start;
    uint64_t text_length;
};

bool layout_get(const struct fasta *fasta, const struct content *content, struct layout *layout,
                gammafs_error *error);

#define fail_layout(layout, error) \
    fail_damaged(error, (layout)->fasta->container, "the layout of a FASTA file is inconsistent")

/*
 * A part of the file: `lines` times `width` bytes of text and a line break, then the rest of its
 * text, in which only the last byte may be a newline.
 */
struct stretch {
    uint64_t row;
    uint64_t text; /* where it stands in the text, or would stand if it had not moved */
    uint64_t text_length;
    uint64_t file;
    uint64_t file_length;
    uint64_t newlines; /* before it */
    uint64_t lines;
    uint64_t width;
    uint32_t break_code;
    uint32_t break_length;
    uint64_t moved_text; /* where a moved comment's `file_length` bytes stand in the text */
};

/* Each checks that the stretch is sound in itself, and that it lies in the file and its text. */
bool stretch_get(const struct layout *layout, uint64_t row, struct stretch *stretch,
                 gammafs_error *error);
bool stretch_at_file(const struct layout *layout, uint64_t offset, struct stretch *stretch,
                     gammafs_error *error);
bool stretch_at_text(const struct layout *layout, uint64_t text_offset, struct stretch *stretch,
                     gammafs_error *error);

static inline uint8_t stretch_break_byte(const struct stretch *stretch, uint64_t index)
{
    const uint64_t shift = 2 * (stretch->break_length - 1 - index);
    return (uint8_t)BREAK_BYTES[(stretch->break_code >> shift) % 4];
}

/* The newlines among the first `length` bytes of the stretch's line break. */
static inline uint64_t stretch_break_newlines(const struct stretch *stretch, uint64_t length)
{
    uint64_t newlines = 0;
    for (uint64_t index = 0; index < length; index++)
        newlines += stretch_break_byte(stretch, index) == '\n';
    return newlines;
}

/* Offsets in the text. */
struct record {
    uint64_t start; /* of its '>' */
    uint64_t sequence_start;
    uint64_t sequence_end;
};

bool record_get(const struct layout *layout, const struct rows *records, uint64_t row,
                struct record *record, gammafs_error *error);

#endif
