/* Finds the file offset, the line, the record and the coordinate of a range of FASTA text. */
#include "content/oriented.h"
#include "fasta/layout.h"

/* The line breaks of a stretch that precede a byte of its text. */
static uint64_t breaks_before(const struct fasta_stretch *stretch, uint64_t text_offset)
{
    const uint64_t inside = text_offset - stretch->text;
    return inside >= stretch->lines * stretch->width ? stretch->lines : inside / stretch->width;
}

static uint64_t file_offset(const struct fasta_stretch *stretch, uint64_t text_offset)
{
    if (stretch->break_code == BREAK_MOVED)
        return stretch->file + (text_offset - stretch->moved_text);
    return stretch->file + (text_offset - stretch->text) +
           breaks_before(stretch, text_offset) * stretch->break_length;
}

static bool locate_in_file(const struct layout *layout, const struct fasta_stretch *first,
                           uint64_t text_offset, uint64_t length, struct location *location,
                           gammafs_error *error)
{
    location->offset = file_offset(first, text_offset);
    location->line =
        first->newlines + 1 +
        breaks_before(first, text_offset) * stretch_break_newlines(first, first->break_length);
    if (length == 0)
        return true;
    const uint64_t last_byte = text_offset + length - 1;
    struct fasta_stretch other;
    const struct fasta_stretch *last = first;
    if (last_byte - first->text >= first->text_length) {
        if (!stretch_at_text(layout, last_byte, &other, error))
            return false;
        last = &other;
    }
    const uint64_t end = file_offset(last, last_byte) + 1;
    location->length = end - location->offset;
    return (end > location->offset && location->length >= length) || fail_layout(layout, error);
}

uint64_t fasta_moved_start(const struct content *content, gammafs_error *error)
{
    struct layout layout;
    return layout_get(content, &layout, error) ? layout.moved_start : 0;
}

bool fasta_locate(const struct content *content, uint64_t text_offset, uint64_t length,
                  struct location *location, gammafs_error *error)
{
    *location = (struct location){0};
    struct layout layout;
    struct rows records;
    if (!layout_get_records(content, &layout, &records, error))
        return false;
    const bool moved = text_offset >= layout.moved_start;
    const uint64_t limit = moved ? layout.text_length : layout.moved_start;
    if (text_offset >= limit || length > limit - text_offset)
        return true;
    struct fasta_stretch stretch;
    if (!stretch_at_text(&layout, text_offset, &stretch, error) ||
        !locate_in_file(&layout, &stretch, text_offset, length, location, error))
        return false;

    const uint64_t begun =
        rows_up_to(&records, FIELD_TEXT, moved ? stretch.text : text_offset, error);
    location->record = excess(begun, 1);
    if (moved) {
        location->is_hit = location->length == length;
        return !failed(error);
    }
    /* What precedes the first header counts as a part of the first record. */
    struct record record;
    if (!record_get(&layout, &records, location->record, &record, error))
        return false;
    const uint64_t end = text_offset + length;
    location->in_sequence = text_offset >= record.sequence_start && end <= record.sequence_end;
    location->coordinate = location->in_sequence ? text_offset - record.sequence_start : 0;
    location->is_hit = location->in_sequence || location->record + 1 == records.count ||
                       end <= rows_value(&records, location->record + 1, FIELD_TEXT, error);
    return !failed(error);
}

/* The text keeps the file's order up to its moved comments, so a binary search finds the range. */
bool fasta_complete_location(const struct content *content, struct location *location,
                             gammafs_error *error)
{
    const uint64_t end = fasta_moved_start(content, error);
    struct location found = {0};
    uint64_t low = 0;
    for (uint64_t high = end; low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        if (!fasta_locate(content, middle, 1, &found, error))
            return false;
        if (found.offset < location->offset)
            low = middle + 1;
        else
            high = middle;
    }
    if (location->length <= end - low &&
        fasta_locate(content, low, location->length, &found, error) && found.is_hit &&
        found.offset == location->offset && found.length == location->length)
        *location = found;
    return !failed(error);
}

uint64_t fasta_record_count(const struct content *content, gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    return layout_get_records(content, &layout, &records, error) ? records.count : 0;
}

bool fasta_get_record(const struct content *content, uint64_t number, struct record *record,
                      gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    return layout_get_records(content, &layout, &records, error) &&
           record_get(&layout, &records, number, record, error);
}

bool fasta_append_record_name(const struct content *content, uint64_t record, struct buffer *name,
                              gammafs_error *error)
{
    struct record found;
    if (!fasta_get_record(content, record, &found, error))
        return false;
    const size_t before = name->length;
    uint8_t piece[64];
    for (uint64_t offset = found.start + 1; offset < found.sequence_start; offset += sizeof piece) {
        const size_t length = minimum(sizeof piece, found.sequence_start - offset);
        if (!oriented_extract(content->transform, content->text_start + offset, length, piece,
                              error))
            return false;
        /* Like samtools, take "> name" for "name". */
        size_t start = 0;
        while (name->length == before && start < length &&
               (piece[start] == ' ' || piece[start] == '\t'))
            start++;
        size_t end = start;
        while (end < length && !is_white_space(piece[end]))
            end++;
        if (!append_bytes(name, piece + start, end - start, error))
            return false;
        if (end < length)
            break;
    }
    return true;
}
