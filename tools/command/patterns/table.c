/* A quote counts only at the start of a cell, and a quoted cell may run over several lines. */
#include "patterns/table.h"

#include "gammafs.h"

#include <stdlib.h>
#include <string.h>

#define NO_BREAK_SPACE "\xC2\xA0"

struct splitter {
    const struct pattern_text *text;
    struct text_table *table;
    char delimiter;
    struct text_line line; /* the rest of the current line */
    char *end;             /* where the next byte goes in the table's strings */
};

static bool starts_with(const struct splitter *splitter, char byte)
{
    return splitter->line.length > 0 && splitter->line.bytes[0] == byte;
}

static char take_byte(struct splitter *splitter)
{
    splitter->line.length--;
    const char byte = *splitter->line.bytes++;
    /* A NUL would end the string, and hide the rest of a primer. */
    return (char)(byte == '\0' ? '?' : byte);
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static bool at_cell_end(const struct splitter *splitter)
{
    return splitter->line.length == 0 || starts_with(splitter, splitter->delimiter) ||
           (splitter->delimiter == ' ' && starts_with(splitter, '\t'));
}

static void skip_blanks(struct splitter *splitter)
{
    while (starts_with(splitter, ' ') ||
           (splitter->delimiter != '\t' && starts_with(splitter, '\t')))
        take_byte(splitter);
}

static void copy_quoted(struct splitter *splitter)
{
    const size_t opened = splitter->line.number;
    for (take_byte(splitter);;) {
        if (splitter->line.length > 0) {
            const char byte = take_byte(splitter);
            if (byte == '"' && !starts_with(splitter, '"'))
                return;
            if (byte == '"')
                take_byte(splitter);
            *splitter->end++ = byte;
        } else if (pattern_text_next_line(splitter->text, &splitter->line)) {
            *splitter->end++ = ' ';
        } else {
            splitter->table->unclosed_line = opened;
            return;
        }
    }
}

/* Where blanks are the delimiter, the blocks of one printed sequence still belong to one cell. */
static bool continues_sequence(const struct splitter *splitter, const char *cell)
{
    static const char bases[] = "ACGTURYSWKMBDHVNIacgturyswkmbdhvni53'-";
    const size_t length = (size_t)(splitter->end - cell);
    size_t next = 0;
    while (next + 1 < splitter->line.length && !is_blank(splitter->line.bytes[next + 1]))
        next++;
    *splitter->end = '\0';
    const char *space = strrchr(cell, ' ');
    return splitter->delimiter == ' ' && starts_with(splitter, ' ') && next > 0 &&
           next <= LONGEST_BLOCK && strchr("ACGTUacgtu", splitter->line.bytes[1]) != NULL &&
           strspn(cell, bases) >= strcspn(cell, " ") &&
           strlen(space != NULL ? space + 1 : cell) <= LONGEST_BLOCK && length > 1;
}

static char *trim(char *start, char *end)
{
    while (end > start) {
        if (end - start >= 2 && memcmp(end - 2, NO_BREAK_SPACE, 2) == 0)
            end -= 2;
        else if (is_blank(end[-1]))
            end--;
        else
            break;
    }
    *end = '\0';
    while (is_blank(*start) || strncmp(start, NO_BREAK_SPACE, 2) == 0)
        start += is_blank(*start) ? 1 : 2;
    return start;
}

static struct cell read_cell(struct splitter *splitter, bool is_first)
{
    char *start = splitter->end;
    skip_blanks(splitter);
    if (starts_with(splitter, '"'))
        copy_quoted(splitter);
    while (!at_cell_end(splitter) || (!is_first && continues_sequence(splitter, start)))
        *splitter->end++ = take_byte(splitter);
    const char *text = trim(start, splitter->end);
    size_t length = strlen(text);
    char *letters = memcpy(splitter->end + 1, text, length);
    gammafs_normalise_primer((uint8_t *)letters, &length);
    letters[length] = '\0';
    splitter->end = letters + length + 1;
    return (struct cell){text, letters};
}

static void read_row(struct splitter *splitter)
{
    struct text_table *table = splitter->table;
    skip_blanks(splitter);
    struct row row = {.line = splitter->line.number,
                      .first_cell = table->cell_count,
                      .is_comment = starts_with(splitter, '#') ||
                                    (splitter->delimiter != ';' && starts_with(splitter, ';'))};
    if (row.is_comment)
        take_byte(splitter);
    for (size_t column = 0; column == 0 || splitter->line.length > 0; column++) {
        if (column > 0)
            take_byte(splitter);
        const struct cell cell = read_cell(splitter, column == 0);
        table->cells[row.first_cell + column] = cell;
        if (cell.text[0] != '\0')
            row.cell_count = column + 1;
    }
    table->cell_count += row.cell_count;
    if (row.cell_count > 0)
        table->rows[table->row_count++] = row;
}

bool table_split(struct text_table *table, const struct pattern_text *text, char delimiter)
{
    size_t rows = 1;
    size_t cells = 1;
    for (size_t offset = 0; offset < text->length; offset++) {
        const char byte = text->bytes[offset];
        rows += byte == text->terminator;
        cells += byte == text->terminator || byte == delimiter || byte == '\t';
    }
    *table = (struct text_table){.rows = calloc(rows, sizeof *table->rows),
                                 .cells = calloc(cells, sizeof *table->cells),
                                 .strings = calloc(text->length + cells, 2)};
    if (table->rows == NULL || table->cells == NULL || table->strings == NULL)
        return false;
    struct splitter splitter = {text, table, delimiter, .end = table->strings};
    while (pattern_text_next_line(text, &splitter.line))
        if (!text_line_is_fence(splitter.line))
            read_row(&splitter);
    return true;
}

void table_free(struct text_table *table)
{
    free(table->rows);
    free(table->cells);
    free(table->strings);
}
