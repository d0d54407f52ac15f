/* Splits a FASTA file into lines, and judges by its letters whether a line is sequence. */
#include "fasta/lines.h"

#include "kernels/lanes.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum {
    MARK_BYTES = sizeof BYTE_ORDER_MARK - 1,
    /* A line is judged by its start. */
    SAMPLE_BYTES = 256,
    /* Hardly any word has this many letters. */
    LONGER_THAN_WORDS = 20
};

struct census take_census(const uint8_t *bytes, uint64_t length)
{
    struct census census = {0};
    for (uint64_t index = 0; index < minimum(length, SAMPLE_BYTES); index++) {
        const uint8_t byte = bytes[index];
        const uint8_t folded = fold_byte(byte);
        if (folded >= 'a' && folded <= 'z') {
            census.letters++;
            census.lower_case += byte == folded;
            census.bases += is_one_of(folded, "acgtun");
        } else if (byte >= '0' && byte <= '9') {
            census.digits++;
        } else {
            census.foreign += !is_one_of(byte, "-_*.?~");
        }
    }
    return census;
}

bool is_mostly_bases(const struct census *census)
{
    return census->letters > census->foreign && census->bases * 5 >= census->letters * 4;
}

bool is_longer_than_words(const struct census *census)
{
    return census->letters >= LONGER_THAN_WORDS && census->letters >= 4 * census->digits;
}

/* The usual sequence line, of letters and gaps alone, needs no census. */
static bool is_plain_residues(const uint8_t *bytes, uint64_t length)
{
    if (length < LANES)
        return false;
    const uint64_t last = minimum(length, SAMPLE_BYTES) - LANES;
    lane_flags others = {0};
    for (uint64_t offset = 0; offset < last + LANES; offset += LANES) {
        const lanes block = lanes_load(bytes + minimum(offset, last));
        others |= ((block | 0x20) - 'a' > 'z' - 'a') & (block != '-');
    }
    return !lanes_any(others);
}

static bool is_sequence(const uint8_t *bytes, uint64_t length, bool after_prose)
{
    if (!after_prose && is_plain_residues(bytes, length))
        return true;
    const struct census census = take_census(bytes, length);
    if (census.foreign == 0 && !after_prose)
        return true;
    if (is_mostly_bases(&census))
        return !after_prose || census.letters >= 4;
    /* Protein, which may stand in blocks of ten. */
    return is_longer_than_words(&census) &&
           (census.foreign == 0 ||
            (census.lower_case == 0 && census.letters >= 10 * census.foreign));
}

uint64_t byte_order_mark_length(const uint8_t *bytes, uint64_t length)
{
    return length >= MARK_BYTES && memcmp(bytes, BYTE_ORDER_MARK, MARK_BYTES) == 0 ? MARK_BYTES : 0;
}

void line_reader_start(struct line_reader *reader, const uint8_t *bytes, uint64_t size)
{
    const bool has_line_feed = memchr(bytes, '\n', size) != NULL;
    *reader = (struct line_reader){
        .bytes = bytes, .size = size, .terminator = has_line_feed ? '\n' : '\r'};
}

uint64_t line_end(const struct line_reader *reader, uint64_t offset, uint64_t limit)
{
    const uint8_t *found = memchr(reader->bytes + offset, reader->terminator, limit - offset);
    return found == NULL ? limit : (uint64_t)(found - reader->bytes) + 1;
}

static enum line_kind classify(struct line_reader *reader, const uint8_t *bytes, uint64_t length)
{
    if (length == 0)
        return LINE_BLANK;
    if (bytes[0] == ';')
        return LINE_COMMENT;
    if (bytes[0] == '>') {
        reader->after_prose = false;
        return LINE_HEADER;
    }
    reader->after_prose = !is_sequence(bytes, length, reader->after_prose);
    return reader->after_prose ? LINE_PROSE : LINE_SEQUENCE;
}

bool line_next(struct line_reader *reader, struct line *line)
{
    if (reader->offset == reader->size)
        return false;
    const uint8_t *bytes = reader->bytes;
    line->start = reader->offset;
    line->end = line_end(reader, line->start, reader->size);
    reader->offset = line->end;

    uint64_t start = line->start;
    uint64_t end = line->end;
    /* Files that were joined with `cat` have a byte-order mark before later headers too. */
    const uint64_t mark = byte_order_mark_length(bytes + start, end - start);
    if (mark != 0 && (start == 0 || (start + mark < end && bytes[start + mark] == '>')))
        start += mark;
    while (end > start && is_white_space(bytes[end - 1]))
        end--;
    while (start < end && is_white_space(bytes[start]))
        start++;
    line->content_start = start;
    line->content_end = end;
    line->kind = classify(reader, bytes + start, end - start);
    return true;
}
