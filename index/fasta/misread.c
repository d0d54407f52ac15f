/* A misread line nearly always has a width of its own, so the layouts tell where to look. */
#include "fasta/misread.h"

#include "content/oriented.h"
#include "fasta/layout.h"

enum {
    /* Holds a header, and the end of the sequence before it. */
    WINDOW_BYTES = 1024,
    /* A ragged file must not use up the budget. */
    MOST_LINES_OF_FILE = 8,
    /* Fewer bases before a '>' may be a variant in a comment, such as "A>G". */
    FEWEST_BASES = 4
};

static bool is_wrapped(uint64_t break_code)
{
    return break_code != BREAK_NONE && break_code != BREAK_MOVED;
}

/* The first odd stretch from `row` on, or the count of rows. */
static uint64_t next_odd_row(const struct rows *stretches, uint64_t row,
                             struct odd_line_budget *budget, gammafs_error *error)
{
    bool follows_wrapped =
        row > 0 && is_wrapped(rows_value(stretches, row - 1, STRETCH_BREAK, error));
    for (; row < stretches->count && budget->rows_left > 0 && !failed(error); row++) {
        budget->rows_left--;
        const uint64_t code = rows_value(stretches, row, STRETCH_BREAK, error);
        if (code == BREAK_MOVED)
            return row;
        if (is_wrapped(code)) {
            const uint64_t width = rows_value(stretches, row, STRETCH_WIDTH, error);
            if (follows_wrapped || width >= WIDEST_WRAPPING || !budget->is_width_read[width])
                return row;
        }
        follows_wrapped = is_wrapped(code);
    }
    return stretches->count;
}

bool fasta_has_odd_line(const struct transform *transform, uint64_t number,
                        struct odd_line_budget *budget, gammafs_error *error)
{
    const struct fasta *fasta = (const struct fasta *)transform;
    struct rows stretches;
    return rows_get(fasta, TABLE_STRETCHES, column_get(&fasta->layouts, number, error), &stretches,
                    error) &&
           next_odd_row(&stretches, 0, budget, error) < stretches.count;
}

/* Whether the line of the text has nothing but bases, and at least `fewest`, before `end`. */
static bool follows_bases(const uint8_t *window, size_t end, size_t fewest)
{
    size_t start = end;
    while (start > 0 && is_one_of(fold_byte(window[start - 1]), "acgtun"))
        start--;
    return end - start >= fewest && (start == 0 || is_line_break(window[start - 1]));
}

static bool is_on_header_line(const struct content *content, const struct location *place,
                              gammafs_error *error)
{
    struct record record;
    struct location header;
    return fasta_get_record(content, place->record, &record, error) &&
           fasta_locate(content, record.start, 1, &header, error) && header.line >= place->line;
}

/*
 * Looks for a misreading in a window of the text. A joined line whose header had many words was
 * taken for prose, so it lies in no sequence and is told by the bases before its '>'.
 */
static enum misreading read_window(const struct content *content, uint64_t from, size_t length,
                                   bool is_moved, gammafs_error *error)
{
    uint8_t window[WINDOW_BYTES];
    if (!oriented_extract(content->transform, content->text_start + from, length, window, error))
        return MISREAD_NOTHING;
    for (size_t index = 0; index < length; index++) {
        const bool is_sign = window[index] == '>';
        struct location place;
        if ((!is_sign && window[index] != ' ' && window[index] != '\t') ||
            !fasta_locate(content, from + index, 1, &place, error))
            continue;
        if (place.in_sequence)
            return is_sign ? MISREAD_HEADER : MISREAD_BLOCKS;
        if (is_sign && follows_bases(window, index, is_moved ? 1 : FEWEST_BASES) &&
            !is_on_header_line(content, &place, error) && !failed(error))
            return MISREAD_HEADER;
    }
    return MISREAD_NOTHING;
}

static enum misreading read_first_line(const struct content *content,
                                       const struct fasta_stretch *stretch, gammafs_error *error)
{
    if (stretch->break_code == BREAK_MOVED)
        return read_window(content, stretch->moved_text,
                           minimum(stretch->file_length, WINDOW_BYTES), true, error);
    const uint64_t end = minimum(stretch->width, stretch->text_length);
    const size_t length = minimum(end, WINDOW_BYTES);
    return read_window(content, stretch->text + end - length, length, false, error);
}

enum misreading fasta_read_odd_lines(const struct content *content, struct odd_line_budget *budget,
                                     gammafs_error *error)
{
    struct layout layout;
    if (!layout_get(content, &layout, error))
        return MISREAD_NOTHING;
    enum misreading found = MISREAD_NOTHING;
    for (uint64_t row = 0, lines = 0;
         found == MISREAD_NOTHING && lines < MOST_LINES_OF_FILE && budget->lines_left > 0;
         row++, lines++) {
        struct fasta_stretch stretch;
        row = next_odd_row(&layout.stretches, row, budget, error);
        if (row == layout.stretches.count || !stretch_get(&layout, row, &stretch, error))
            break;
        budget->lines_left--;
        found = read_first_line(content, &stretch, error);
        if (is_wrapped(stretch.break_code) && stretch.width < WIDEST_WRAPPING)
            budget->is_width_read[stretch.width] = true;
    }
    return found;
}

enum misreading fasta_read_opening(const struct content *content, gammafs_error *error)
{
    return read_window(content, 0, minimum(content->text_length, WINDOW_BYTES), false, error);
}
