/* Splits the text of a table into rows and cells, as spreadsheets write TSV and CSV. */
#ifndef GAMMAFS_COMMAND_PATTERNS_TABLE_H
#define GAMMAFS_COMMAND_PATTERNS_TABLE_H

#include "pattern_text.h"

#include <stdint.h>

struct cell {
    const char *text;    /* without its quotes, and the blanks around it */
    const char *letters; /* the text after gammafs_normalise_primer() */
};

struct row {
    size_t line;
    size_t first_cell;
    size_t cell_count;
    bool is_comment; /* it starts with '#', which is dropped, or with ';' */
};

/* Rows without any text are left out. */
struct text_table {
    struct row *rows;
    size_t row_count;
    struct cell *cells;
    size_t cell_count;
    char *strings;
    size_t unclosed_line; /* where a quote opens that never closes, or 0 */
};

/*
 * The delimiter ' ' stands for any run of blanks. Fails only for lack of memory. Free the table
 * after a failure too.
 */
bool table_split(struct text_table *table, const struct pattern_text *text, char delimiter);
void table_free(struct text_table *table);

/* Past the end of the row, the cell is empty. */
static inline struct cell table_cell(const struct text_table *table, const struct row *row,
                                     size_t column)
{
    return column < row->cell_count ? table->cells[row->first_cell + column]
                                    : (struct cell){"", ""};
}

#endif
