/* Splits a FASTA file into lines, and judges by its letters whether a line is sequence. */
#include "fasta/lines.h"

#include "kernels/lanes.h"
#include "support/utf8.h"

enum {
    /* A line is judged by its start. */
    SAMPLE_BYTES = 256,
    /* Hardly any word has this many letters. */
    LONGER_THAN_WORDS = 20,
    /* GenBank, EMBL and UniProt print sequences in blocks of this many letters. */
    BLOCK_LETTERS = 10,
    /* Fewer bases spell short words, such as "cat". */
    FEWEST_BASES = 4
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

/* The usual sequence line, of letters and gaps alone, needs no closer look. */
static bool is_plain_residues(gammafs_bytes text)
{
    if (text.length < LANES)
        return false;
    const uint64_t last = text.length - LANES;
    lane_flags others = {0};
    for (uint64_t offset = 0; offset < last + LANES; offset += LANES) {
        const lanes block = lanes_load(text.bytes + minimum(offset, last));
        others |= ((block | 0x20) - 'a' > 'z' - 'a') & (block != '-');
    }
    return !lanes_any(others);
}

gammafs_bytes take_word(gammafs_bytes *rest)
{
    gammafs_bytes word = {rest->bytes, 0};
    while (word.length < rest->length && !is_white_space(word.bytes[word.length]))
        word.length++;
    size_t next = word.length;
    while (next < rest->length && is_white_space(word.bytes[next]))
        next++;
    *rest = (gammafs_bytes){word.bytes + next, rest->length - next};
    return word;
}

bool is_number(gammafs_bytes word)
{
    size_t digits = 0;
    while (digits < word.length && word.bytes[digits] >= '0' && word.bytes[digits] <= '9')
        digits++;
    return digits == word.length;
}

/*
 * Whether a line is blocks of ten in one case, of which the last may be shorter, perhaps with
 * numbers around them. Two words of prose may have ten letters each, and the last line of a
 * sequence may have a single letter, so a short line needs other evidence.
 */
static bool is_in_blocks(gammafs_bytes text, bool after_blocks)
{
    struct census all = {0};
    uint64_t whole_blocks = 0;
    bool has_ended = false;
    for (gammafs_bytes rest = text; rest.length > 0;) {
        const gammafs_bytes word = take_word(&rest);
        if (is_number(word))
            continue;
        const struct census census = take_census(word.bytes, word.length);
        if (has_ended || word.length > BLOCK_LETTERS || census.foreign + census.digits > 0)
            return false;
        has_ended = word.length < BLOCK_LETTERS;
        whole_blocks += !has_ended;
        all.letters += census.letters;
        all.lower_case += census.lower_case;
        all.bases += census.bases;
    }
    if ((whole_blocks == 0 && !has_ended) || (all.lower_case != 0 && all.lower_case != all.letters))
        return false;
    return whole_blocks >= (all.lower_case == 0 ? 1 : 3) || after_blocks ||
           (is_mostly_bases(&all) && all.letters >= FEWEST_BASES);
}

static bool is_sequence(const struct line_reader *reader, gammafs_bytes text)
{
    const struct census census = take_census(text.bytes, text.length);
    if (census.foreign == 0 && !reader->after_prose)
        return true;
    if (is_mostly_bases(&census))
        return !reader->after_prose || census.letters >= FEWEST_BASES;
    if (census.foreign > 0 && is_in_blocks(text, reader->after_blocks))
        return true;
    /* Protein. */
    return is_longer_than_words(&census) &&
           (census.foreign == 0 ||
            (census.lower_case == 0 && census.letters >= 10 * census.foreign));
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

static gammafs_bytes content_of(const struct line_reader *reader, const struct line *line)
{
    return (gammafs_bytes){reader->bytes + line->content_start,
                           line->content_end - line->content_start};
}

static void trim_end(const struct line_reader *reader, struct line *line)
{
    while (line->content_end > line->content_start &&
           is_white_space(reader->bytes[line->content_end - 1]))
        line->content_end--;
}

/* Whether the start of a line, up to a '>', is the end of a sequence rather than of some prose. */
static bool ends_sequence(const struct line_reader *reader, gammafs_bytes start)
{
    const struct census census = take_census(start.bytes, start.length);
    return is_sequence(reader, start) && (reader->after_sequence || is_longer_than_words(&census) ||
                                          (census.letters >= FEWEST_BASES &&
                                           (is_mostly_bases(&census) || census.lower_case == 0)));
}

/* Where a file lacks its final newline, `cat` puts the next file's header on its last line. */
static void cut_before_header(const struct line_reader *reader, struct line *line)
{
    const gammafs_bytes text = content_of(reader, line);
    const uint8_t *sign = memchr(text.bytes, '>', text.length);
    if (sign == NULL)
        return;
    struct line start = *line;
    start.end = (uint64_t)(sign - reader->bytes);
    if (sign - text.bytes > UTF8_MARK_BYTES)
        start.end -= utf8_mark_length((gammafs_bytes){sign - UTF8_MARK_BYTES, UTF8_MARK_BYTES});
    start.content_end = start.end;
    trim_end(reader, &start);
    if (ends_sequence(reader, content_of(reader, &start)) || is_sequence(reader, text))
        *line = start;
}

static void classify(const struct line_reader *reader, struct line *line)
{
    gammafs_bytes text = content_of(reader, line);
    line->has_words = false;
    if (text.length == 0) {
        line->kind = LINE_BLANK;
    } else if (text.bytes[0] == ';') {
        line->kind = LINE_COMMENT;
    } else if (text.bytes[0] == '>') {
        line->kind = LINE_HEADER;
    } else if (!reader->after_prose && is_plain_residues(text)) {
        line->kind = LINE_SEQUENCE;
    } else {
        if (reader->in_record)
            cut_before_header(reader, line);
        text = content_of(reader, line);
        line->kind = is_sequence(reader, text) ? LINE_SEQUENCE : LINE_PROSE;
        take_word(&text);
        line->has_words = text.length > 0;
    }
}

bool line_next(struct line_reader *reader, struct line *line)
{
    if (reader->offset == reader->size)
        return false;
    const uint8_t *bytes = reader->bytes;
    line->start = reader->offset;
    line->end = line->content_end = line_end(reader, line->start, reader->size);

    uint64_t start = line->start;
    /* Files that were joined with `cat` have a byte-order mark before later headers too. */
    const uint64_t mark = utf8_mark_length((gammafs_bytes){bytes + start, line->end - start});
    if (mark != 0 && (start == 0 || (start + mark < line->end && bytes[start + mark] == '>')))
        start += mark;
    line->content_start = start;
    trim_end(reader, line);
    while (line->content_start < line->content_end && is_white_space(bytes[line->content_start]))
        line->content_start++;
    classify(reader, line);

    reader->offset = line->end;
    if (line->kind != LINE_BLANK && line->kind != LINE_COMMENT) {
        reader->in_record |= line->kind == LINE_HEADER;
        reader->after_prose = line->kind == LINE_PROSE;
        reader->after_sequence = line->kind == LINE_SEQUENCE;
        reader->after_blocks = reader->after_sequence && line->has_words;
    }
    return true;
}
