/* Reads the rows of a layout, and checks each against its neighbours. */
#include "fasta/layout.h"

uint32_t fasta_letters(const struct fasta *fasta, gammafs_error *error)
{
    return (uint32_t)column_get(&fasta->letters, fasta->letters.count - 1, error);
}

bool rows_get(const struct fasta *fasta, enum table_kind kind, uint64_t layout, struct rows *rows,
              gammafs_error *error)
{
    const struct layout_table *table = &fasta->tables[kind];
    const uint64_t first = column_get(&table->firsts, layout, error);
    const uint64_t end = column_get(&table->firsts, layout + 1, error);
    if (failed(error))
        return false;
    if (first > end || end > table->fields[0].count)
        return fail_damaged(error, fasta->container, "a FASTA layout lies outside its table");
    *rows = (struct rows){.fields = table->fields, .first = first, .count = end - first};
    return true;
}

uint64_t rows_up_to(const struct rows *rows, uint32_t field, uint64_t value, gammafs_error *error)
{
    const uint64_t end = rows->first + rows->count;
    return excess(column_upper_bound(&rows->fields[field], rows->first, end, value, error),
                  rows->first);
}

bool layout_get(const struct content *content, struct layout *layout, gammafs_error *error)
{
    const struct fasta *fasta = fasta_of(content);
    layout->fasta = fasta;
    layout->number = column_get(&fasta->layouts, content->transformed_number, error);
    layout->size = content->size;
    layout->text_length = content->text_length;
    if (!rows_get(fasta, TABLE_STRETCHES, layout->number, &layout->stretches, error))
        return false;
    if (layout->stretches.count < 2)
        return fail_layout(layout, error);
    const uint64_t closing = --layout->stretches.count;
    layout->moved_start = rows_value(&layout->stretches, closing, FIELD_TEXT, error);
    if (rows_value(&layout->stretches, closing, STRETCH_FILE, error) != content->size ||
        layout->moved_start > content->text_length || failed(error))
        return fail_layout(layout, error);
    return true;
}

bool layout_get_records(const struct content *content, struct layout *layout, struct rows *records,
                        gammafs_error *error)
{
    return layout_get(content, layout, error) &&
           rows_get(layout->fasta, TABLE_RECORDS, layout->number, records, error);
}

static bool settle_moved(const struct layout *layout, struct fasta_stretch *stretch)
{
    const uint64_t moved_bytes = layout->text_length - layout->moved_start;
    stretch->moved_text = layout->moved_start + stretch->width;
    return stretch->text_length == 0 && stretch->width <= moved_bytes &&
           stretch->file_length <= moved_bytes - stretch->width;
}

/* Counts a stretch's lines from the bytes that it has in the file and not in the text. */
static bool settle_lines(struct fasta_stretch *stretch)
{
    if (stretch->file_length < stretch->text_length || bit_width(stretch->break_code) % 2 == 0)
        return false;
    const uint64_t break_bytes = stretch->file_length - stretch->text_length;
    stretch->break_length = bit_width(stretch->break_code) / 2;
    stretch->lines = stretch->break_length <= 1 ? break_bytes : break_bytes / stretch->break_length;
    uint64_t covered = 0;
    return stretch->lines * stretch->break_length == break_bytes &&
           !__builtin_mul_overflow(stretch->lines, stretch->width, &covered) &&
           covered <= stretch->text_length;
}

bool stretch_get(const struct layout *layout, uint64_t row, struct fasta_stretch *stretch,
                 gammafs_error *error)
{
    const struct rows *rows = &layout->stretches;
    if (row >= rows->count)
        return fail_layout(layout, error);
    const uint64_t text = rows_value(rows, row, FIELD_TEXT, error);
    const uint64_t text_end = rows_value(rows, row + 1, FIELD_TEXT, error);
    const uint64_t file = rows_value(rows, row, STRETCH_FILE, error);
    const uint64_t file_end = rows_value(rows, row + 1, STRETCH_FILE, error);
    const uint64_t code = rows_value(rows, row, STRETCH_BREAK, error);
    *stretch = (struct fasta_stretch){
        .row = row,
        .text = text,
        .text_length = text_end - text,
        .file = file,
        .file_length = file_end - file,
        .newlines = rows_value(rows, row, STRETCH_NEWLINES, error),
        .width = rows_value(rows, row, STRETCH_WIDTH, error),
        .break_code = (uint32_t)code,
    };
    const bool sound =
        text <= text_end && text_end <= layout->moved_start && file < file_end &&
        file_end <= layout->size && code <= UINT32_MAX && !failed(error) &&
        (code == BREAK_MOVED ? settle_moved(layout, stretch) : settle_lines(stretch));
    return sound || fail_layout(layout, error);
}

bool stretch_at_file(const struct layout *layout, uint64_t offset, struct fasta_stretch *stretch,
                     gammafs_error *error)
{
    const uint64_t row = rows_up_to(&layout->stretches, STRETCH_FILE, offset, error) - 1;
    return stretch_get(layout, row, stretch, error) &&
           (offset - stretch->file < stretch->file_length || fail_layout(layout, error));
}

static bool moved_stretch_at(const struct layout *layout, uint64_t text_offset,
                             struct fasta_stretch *stretch, gammafs_error *error)
{
    struct rows moved;
    if (!rows_get(layout->fasta, TABLE_MOVED, layout->number, &moved, error))
        return false;
    const uint64_t count = rows_up_to(&moved, FIELD_TEXT, text_offset - layout->moved_start, error);
    if (count == 0)
        return fail_layout(layout, error);
    if (!stretch_get(layout, rows_value(&moved, count - 1, MOVED_STRETCH, error), stretch, error))
        return false;
    return (stretch->break_code == BREAK_MOVED &&
            text_offset - stretch->moved_text < stretch->file_length) ||
           fail_layout(layout, error);
}

bool stretch_at_text(const struct layout *layout, uint64_t text_offset,
                     struct fasta_stretch *stretch, gammafs_error *error)
{
    if (text_offset >= layout->moved_start)
        return moved_stretch_at(layout, text_offset, stretch, error);
    const uint64_t row = rows_up_to(&layout->stretches, FIELD_TEXT, text_offset, error) - 1;
    return stretch_get(layout, row, stretch, error) &&
           (text_offset - stretch->text < stretch->text_length || fail_layout(layout, error));
}

bool record_get(const struct layout *layout, const struct rows *records, uint64_t row,
                struct record *record, gammafs_error *error)
{
    if (row >= records->count)
        return fail_layout(layout, error);
    record->start = rows_value(records, row, FIELD_TEXT, error);
    record->sequence_start = rows_value(records, row, RECORD_SEQUENCE_START, error);
    record->sequence_end = rows_value(records, row, RECORD_SEQUENCE_END, error);
    return (record->start < record->sequence_start &&
            record->sequence_start <= record->sequence_end &&
            record->sequence_end <= layout->moved_start && !failed(error)) ||
           fail_layout(layout, error);
}
