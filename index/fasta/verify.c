/* Checks the whole structure of the FASTA layouts, of which a read checks only what it touches. */
#include "fasta/layout.h"

#include "content/oriented.h"

enum {
    /* Read at once, onto the stack. */
    PIECE_BYTES = 16 << 10
};

/* The stretches start at 0, count their lines, and agree with the table of moved comments. */
static bool check_stretches(const struct layout *layout, gammafs_error *error)
{
    struct rows moved;
    if (!rows_get(layout->fasta, TABLE_MOVED, layout->number, &moved, error))
        return false;
    uint64_t moved_row = 0;
    uint64_t moved_text = layout->moved_start;
    for (uint64_t row = 0; row < layout->stretches.count; row++) {
        struct stretch stretch;
        if (!stretch_get(layout, row, &stretch, error))
            return false;
        const uint64_t in_breaks =
            stretch.lines * stretch_break_newlines(&stretch, stretch.break_length);
        const uint64_t after = rows_value(&layout->stretches, row + 1, STRETCH_NEWLINES, error);
        if (after - stretch.newlines - in_breaks > 1 ||
            (row == 0 && (stretch.text | stretch.file | stretch.newlines) != 0))
            return fail_layout(layout, error);
        if (stretch.break_code != BREAK_MOVED)
            continue;
        if (moved_row == moved.count || stretch.moved_text != moved_text ||
            rows_value(&moved, moved_row, FIELD_TEXT, error) != stretch.width ||
            rows_value(&moved, moved_row, MOVED_STRETCH, error) != row)
            return fail_layout(layout, error);
        moved_row++;
        moved_text += stretch.file_length;
    }
    return (moved_row == moved.count && moved_text == layout->text_length && !failed(error)) ||
           fail_layout(layout, error);
}

/* The records follow each other, and each run of lower case lies in one of their sequences. */
static bool check_records(const struct layout *layout, gammafs_error *error)
{
    struct rows records;
    struct rows cases;
    if (!rows_get(layout->fasta, TABLE_RECORDS, layout->number, &records, error) ||
        !rows_get(layout->fasta, TABLE_CASES, layout->number, &cases, error))
        return false;
    uint64_t done = 0;
    uint64_t case_row = 0;
    for (uint64_t row = 0; row < records.count; row++) {
        struct record record;
        if (!record_get(layout, &records, row, &record, error))
            return false;
        if (record.start < done)
            return fail_layout(layout, error);
        for (done = record.sequence_start; case_row + 1 < cases.count; case_row += 2) {
            const uint64_t start = rows_value(&cases, case_row, FIELD_TEXT, error);
            const uint64_t end = rows_value(&cases, case_row + 1, FIELD_TEXT, error);
            if (start >= record.sequence_end)
                break;
            if (start < done || end <= start || end > record.sequence_end)
                return fail_layout(layout, error);
            done = end;
        }
        done = record.sequence_end;
    }
    return (records.count > 0 && case_row == cases.count && !failed(error)) ||
           fail_layout(layout, error);
}

static bool check_piece(const struct content *content, uint64_t position, size_t length,
                        gammafs_error *error)
{
    uint8_t bytes[PIECE_BYTES];
    bool seen[UINT8_MAX + 1] = {false};
    const uint32_t letters = fasta_letters(fasta_of(content), error);
    if (failed(error) || !oriented_extract(content->transform, position, length, bytes, error))
        return false;
    for (size_t offset = 0; offset < length; offset++)
        seen[bytes[offset]] = true;
    for (uint8_t letter = 'A'; letter <= (uint8_t)'Z'; letter++) {
        if (seen[fold_byte(letter)] || (seen[letter] && (letters & letter_bit(letter)) == 0))
            return fail_damaged(error, fasta_of(content)->container,
                                "a FASTA sequence has an undeclared letter");
    }
    return true;
}

/* Searches look only for the declared letters, and in upper case, so any other would hide hits. */
static bool check_letters(const struct content *content, const struct job *job,
                          gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    if (!layout_get(content, &layout, error) ||
        !rows_get(fasta_of(content), TABLE_RECORDS, layout.number, &records, error))
        return false;
    for (uint64_t row = 0; row < records.count; row++) {
        struct record record;
        if (!record_get(&layout, &records, row, &record, error))
            return false;
        for (uint64_t from = record.sequence_start; from < record.sequence_end;
             from += PIECE_BYTES) {
            if (!job_continues(job, error) ||
                !check_piece(content, content->text_start + from,
                             minimum(PIECE_BYTES, record.sequence_end - from), error))
                return false;
        }
    }
    return true;
}

bool fasta_verify(const struct content *content, const struct job *job, gammafs_error *error)
{
    const struct fasta *fasta = fasta_of(content);
    if (fasta_layout_count(fasta) > fasta->transform.count)
        return fail_damaged(error, fasta->container, "the FASTA columns have wrong lengths");
    struct layout layout;
    return layout_get(content, &layout, error) && check_stretches(&layout, error) &&
           check_records(&layout, error) && check_letters(content, job, error);
}
