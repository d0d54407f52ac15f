/* The tables that turn the text of a FASTA file back into its bytes: see docs/format.md. */
#ifndef GAMMAFS_FASTA_LAYOUT_H
#define GAMMAFS_FASTA_LAYOUT_H

#include "fasta/fasta.h"
#include "format/fasta.h"
#include "support/bits.h"

struct layout_table {
    struct column firsts; /* the first row of each layout, and the number of rows */
    struct column fields[MAX_FIELDS];
};

struct fasta {
    struct transform transform;
    const struct container *container;
    struct column layouts; /* the number of each FASTA content's layout */
    struct column letters;
    struct layout_table tables[TABLE_COUNT];
};

static inline const struct fasta *fasta_of(const struct content *content)
{
    return (const struct fasta *)content->transform;
}

static inline uint64_t fasta_layout_count(const struct fasta *fasta)
{
    return fasta->tables[0].firsts.count - 1;
}

/* A set of letter_bit() that holds every letter of every sequence, as the files have it. */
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

bool layout_get(const struct content *content, struct layout *layout, gammafs_error *error);
/* Also gives the layout's rows of the table of records. */
bool layout_get_records(const struct content *content, struct layout *layout, struct rows *records,
                        gammafs_error *error);

#define fail_layout(layout, error) \
    fail_damaged(error, (layout)->fasta->container, "the layout of a FASTA file is inconsistent")

/*
 * A part of the file with regular lines. It holds `lines` lines, each of `width` bytes of text and
 * a line break, and then the rest of its text, in which only the last byte may be a newline.
 */
struct fasta_stretch {
    uint64_t row;
    uint64_t text; /* where it stands in the text, or would stand if it had not moved */
    uint64_t text_length;
    uint64_t file;
    uint64_t file_length;
    uint64_t newlines; /* in the file before the stretch */
    uint64_t lines;
    uint64_t width;
    uint32_t break_code;
    uint32_t break_length;
    uint64_t moved_text; /* where a moved comment's `file_length` bytes stand in the text */
};

/*
 * These get a stretch by its row, by an offset in the file, or by one in the text. Each checks that
 * the stretch is consistent, and that it lies inside the file and its text.
 */
bool stretch_get(const struct layout *layout, uint64_t row, struct fasta_stretch *stretch,
                 gammafs_error *error);
bool stretch_at_file(const struct layout *layout, uint64_t offset, struct fasta_stretch *stretch,
                     gammafs_error *error);
bool stretch_at_text(const struct layout *layout, uint64_t text_offset,
                     struct fasta_stretch *stretch, gammafs_error *error);

static inline uint8_t stretch_break_byte(const struct fasta_stretch *stretch, uint64_t index)
{
    const uint64_t shift = 2 * (stretch->break_length - 1 - index);
    return (uint8_t)BREAK_BYTES[(stretch->break_code >> shift) % 4];
}

/* The newlines among the first `length` bytes of the stretch's line break. */
static inline uint64_t stretch_break_newlines(const struct fasta_stretch *stretch, uint64_t length)
{
    uint64_t newlines = 0;
    for (uint64_t index = 0; index < length; index++)
        newlines += stretch_break_byte(stretch, index) == '\n';
    return newlines;
}

bool record_get(const struct layout *layout, const struct rows *records, uint64_t row,
                struct record *record, gammafs_error *error);

/* Members of struct transform_functions, which describes them. See read.c and locate.c. */
bool fasta_read(const struct content *content, uint64_t offset, size_t length, uint8_t *bytes,
                gammafs_error *error);
bool fasta_newlines_before(const struct content *content, uint64_t offset, uint64_t *newlines,
                           gammafs_error *error);
bool fasta_has_lower_case(const struct content *content, gammafs_error *error);
bool fasta_restore_case(const struct content *content, uint64_t text_offset, size_t length,
                        uint8_t *bytes, gammafs_error *error);
uint64_t fasta_moved_start(const struct content *content, gammafs_error *error);
bool fasta_locate(const struct content *content, uint64_t text_offset, uint64_t length,
                  struct location *location, gammafs_error *error);
bool fasta_complete_location(const struct content *content, struct location *location,
                             gammafs_error *error);
uint64_t fasta_record_count(const struct content *content, gammafs_error *error);
bool fasta_get_record(const struct content *content, uint64_t number, struct record *record,
                      gammafs_error *error);
bool fasta_append_record_name(const struct content *content, uint64_t record, struct buffer *name,
                              gammafs_error *error);

#endif
