/* Restores any range of a FASTA file from its text. */
#include "content/oriented.h"
#include "fasta/layout.h"

/* Where a byte lies among the lines of its stretch. */
struct line_position {
    uint64_t line;   /* equal to stretch->lines after the last line break */
    uint64_t column; /* `width` or more inside the line break */
};

static struct line_position line_position_at(const struct fasta_stretch *stretch, uint64_t offset)
{
    const uint64_t inside = offset - stretch->file;
    if (stretch->lines == 0)
        return (struct line_position){.line = 0, .column = inside};
    const uint64_t period = stretch->width + stretch->break_length;
    const uint64_t line = minimum(inside / period, stretch->lines);
    return (struct line_position){.line = line, .column = inside - line * period};
}

/* The first byte of unmoved text that the file has at or after `offset`. */
static uint64_t text_from(const struct fasta_stretch *stretch, uint64_t offset)
{
    if (stretch->break_code == BREAK_MOVED)
        return stretch->text;
    const struct line_position position = line_position_at(stretch, offset);
    return stretch->text + position.line * stretch->width +
           (position.line < stretch->lines ? minimum(position.column, stretch->width)
                                           : position.column);
}

static bool restore_case(const struct layout *layout, uint64_t text_offset, size_t length,
                         uint8_t *bytes, gammafs_error *error)
{
    struct rows cases;
    if (!rows_get(layout->fasta, TABLE_CASES, layout->number, &cases, error))
        return false;
    if (cases.count == 0)
        return true;
    /* Rows come in pairs: the start and the end of a run in lower case. */
    uint64_t row = rows_up_to(&cases, FIELD_TEXT, text_offset, error) / 2 * 2;
    for (uint64_t done = 0; done < length && row + 1 < cases.count; row += 2) {
        const uint64_t start = excess(rows_value(&cases, row, FIELD_TEXT, error), text_offset);
        const uint64_t end = excess(rows_value(&cases, row + 1, FIELD_TEXT, error), text_offset);
        if (start < done || end <= start || failed(error))
            return fail_layout(layout, error);
        done = minimum(end, length);
        for (uint64_t index = start; index < done; index++)
            bytes[index] = fold_byte(bytes[index]);
    }
    return !failed(error);
}

bool fasta_restore_case(const struct content *content, uint64_t text_offset, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    const struct layout layout = {
        .fasta = fasta_of(content),
        .number = column_get(&fasta_of(content)->layouts, content->transformed_number, error)};
    return restore_case(&layout, text_offset, length, bytes, error);
}

bool fasta_has_lower_case(const struct content *content, gammafs_error *error)
{
    struct rows cases;
    const uint64_t layout =
        column_get(&fasta_of(content)->layouts, content->transformed_number, error);
    return rows_get(fasta_of(content), TABLE_CASES, layout, &cases, error) && cases.count > 0;
}

/*
 * Spreads `text` over the `length` bytes of the stretch from `offset` on. The text lies in the same
 * buffer, far enough ahead that what is written never reaches what is still to be read.
 */
static void spread(const struct fasta_stretch *stretch, uint64_t offset, const uint8_t *text,
                   uint8_t *bytes, uint64_t length)
{
    uint8_t line_break[BREAK_MAX_LENGTH];
    for (uint32_t index = 0; index < stretch->break_length; index++)
        line_break[index] = stretch_break_byte(stretch, index);
    const uint64_t width = stretch->width;
    const uint64_t period = width + stretch->break_length;
    const uint8_t *const end = bytes + length;
    struct line_position position = line_position_at(stretch, offset);
    for (; position.line < stretch->lines && bytes < end; position.line++, position.column = 0) {
        const uint64_t letters = minimum(excess(width, position.column), (uint64_t)(end - bytes));
        memmove(bytes, text, letters);
        bytes += letters;
        text += letters;
        for (uint64_t column = position.column + letters; column < period && bytes < end; column++)
            *bytes++ = line_break[column - width];
    }
    if (bytes != text)
        memmove(bytes, text, (size_t)(end - bytes));
}

/*
 * Extracts all text of the range at once, into the end of the caller's buffer, and then spreads it
 * over the lines.
 */
bool fasta_read(const struct content *content, uint64_t offset, size_t length, uint8_t *bytes,
                gammafs_error *error)
{
    if (length == 0)
        return true;
    const uint64_t end = offset + length;
    struct layout layout;
    struct fasta_stretch stretch;
    struct fasta_stretch last;
    if (!layout_get(content, &layout, error) ||
        !stretch_at_file(&layout, offset, &stretch, error) ||
        !stretch_at_file(&layout, end - 1, &last, error))
        return false;
    const uint64_t text_start = text_from(&stretch, offset);
    uint64_t unread = text_from(&last, end) - text_start;
    if (unread > length)
        return fail_layout(&layout, error);
    uint8_t *const limit = bytes + length;
    if (!oriented_extract(content->transform, content->text_start + text_start, unread,
                          limit - unread, error) ||
        !restore_case(&layout, text_start, unread, limit - unread, error))
        return false;

    for (;;) {
        const uint64_t stop = minimum(end, stretch.file + stretch.file_length);
        const uint64_t used = text_from(&stretch, stop) - text_from(&stretch, offset);
        if (used > unread || unread - used > end - stop)
            return fail_layout(&layout, error);
        uint8_t *const target = limit - (end - offset);
        const uint64_t moved = content->text_start + stretch.moved_text + (offset - stretch.file);
        if (stretch.break_code != BREAK_MOVED)
            spread(&stretch, offset, limit - unread, target, stop - offset);
        else if (!oriented_extract(content->transform, moved, stop - offset, target, error))
            return false;
        if (stop == end)
            return true;
        unread -= used;
        offset = stop;
        if (!stretch_get(&layout, stretch.row + 1, &stretch, error))
            return false;
    }
}

bool fasta_newlines_before(const struct content *content, uint64_t offset, uint64_t *newlines,
                           gammafs_error *error)
{
    struct layout layout;
    if (!layout_get(content, &layout, error))
        return false;
    if (offset >= content->size) {
        *newlines = rows_value(&layout.stretches, layout.stretches.count, STRETCH_NEWLINES, error);
        return !failed(error);
    }
    struct fasta_stretch stretch;
    if (!stretch_at_file(&layout, offset, &stretch, error))
        return false;
    const struct line_position position = line_position_at(&stretch, offset);
    *newlines =
        stretch.newlines + position.line * stretch_break_newlines(&stretch, stretch.break_length);
    if (position.line < stretch.lines)
        *newlines += stretch_break_newlines(&stretch, excess(position.column, stretch.width));
    return true;
}
