/*
 * Splits a FASTA file into lines, and judges by its letters whether a line is sequence. The same
 * evidence tells a FASTA file from mail, Markdown and other text that starts with '>'.
 */
#include "fasta/lines.h"

#include "fasta/fasta.h"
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

/* The kinds of byte among the first SAMPLE_BYTES of a line. */
struct letter_counts {
    uint64_t letters;
    uint64_t lower_case;
    uint64_t bases;
    uint64_t digits;
    uint64_t foreign; /* neither letters, nor digits, nor the signs of gaps and stops */
};

static struct letter_counts count_letters(gammafs_bytes text)
{
    struct letter_counts counts = {0};
    for (uint64_t index = 0; index < minimum(text.length, SAMPLE_BYTES); index++) {
        const uint8_t byte = text.bytes[index];
        const uint8_t folded = fold_byte(byte);
        if (folded >= 'a' && folded <= 'z') {
            counts.letters++;
            counts.lower_case += byte == folded;
            counts.bases += is_one_of(folded, "acgtun");
        } else if (byte >= '0' && byte <= '9') {
            counts.digits++;
        } else {
            counts.foreign += !is_one_of(byte, "-_*.?~");
        }
    }
    return counts;
}

static bool is_mostly_bases(const struct letter_counts *counts)
{
    return counts->letters > counts->foreign && counts->bases * 5 >= counts->letters * 4;
}

static bool is_longer_than_words(const struct letter_counts *counts)
{
    return counts->letters >= LONGER_THAN_WORDS && counts->letters >= 4 * counts->digits;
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
    struct letter_counts all = {0};
    uint64_t whole_blocks = 0;
    bool has_ended = false;
    for (gammafs_bytes rest = text; rest.length > 0;) {
        const gammafs_bytes word = take_word(&rest);
        if (is_number(word))
            continue;
        const struct letter_counts counts = count_letters(word);
        if (has_ended || word.length > BLOCK_LETTERS || counts.foreign + counts.digits > 0)
            return false;
        has_ended = word.length < BLOCK_LETTERS;
        whole_blocks += !has_ended;
        all.letters += counts.letters;
        all.lower_case += counts.lower_case;
        all.bases += counts.bases;
    }
    if ((whole_blocks == 0 && !has_ended) || (all.lower_case != 0 && all.lower_case != all.letters))
        return false;
    return whole_blocks >= (all.lower_case == 0 ? 1 : 3) || after_blocks ||
           (is_mostly_bases(&all) && all.letters >= FEWEST_BASES);
}

static bool is_sequence(const struct line_reader *reader, gammafs_bytes text)
{
    const struct letter_counts counts = count_letters(text);
    if (counts.foreign == 0 && !reader->after_prose)
        return true;
    if (is_mostly_bases(&counts))
        return !reader->after_prose || counts.letters >= FEWEST_BASES;
    if (counts.foreign > 0 && is_in_blocks(text, reader->after_blocks))
        return true;
    /* The line is not made of bases, but it may be protein. */
    return is_longer_than_words(&counts) &&
           (counts.foreign == 0 ||
            (counts.lower_case == 0 && counts.letters >= 10 * counts.foreign));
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

static gammafs_bytes content_of(const struct line_reader *reader, const struct fasta_line *line)
{
    return (gammafs_bytes){reader->bytes + line->content_start,
                           line->content_end - line->content_start};
}

static void trim_end(const struct line_reader *reader, struct fasta_line *line)
{
    while (line->content_end > line->content_start &&
           is_white_space(reader->bytes[line->content_end - 1]))
        line->content_end--;
}

/* Whether the start of a line, up to a '>', is the end of a sequence rather than of some prose. */
static bool ends_sequence(const struct line_reader *reader, gammafs_bytes start)
{
    const struct letter_counts counts = count_letters(start);
    return is_sequence(reader, start) && (reader->after_sequence || is_longer_than_words(&counts) ||
                                          (counts.letters >= FEWEST_BASES &&
                                           (is_mostly_bases(&counts) || counts.lower_case == 0)));
}

/* Where a file lacks its final newline, `cat` puts the next file's header on its last line. */
static void cut_before_header(const struct line_reader *reader, struct fasta_line *line)
{
    const gammafs_bytes text = content_of(reader, line);
    const uint8_t *sign = memchr(text.bytes, '>', text.length);
    if (sign == NULL)
        return;
    struct fasta_line start = *line;
    start.end = (uint64_t)(sign - reader->bytes);
    if (sign - text.bytes > UTF8_MARK_BYTES)
        start.end -= utf8_mark_length((gammafs_bytes){sign - UTF8_MARK_BYTES, UTF8_MARK_BYTES});
    start.content_end = start.end;
    trim_end(reader, &start);
    if (ends_sequence(reader, content_of(reader, &start)) || is_sequence(reader, text))
        *line = start;
}

static void classify(const struct line_reader *reader, struct fasta_line *line)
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

bool line_next(struct line_reader *reader, struct fasta_line *line)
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

/* ---- Recognising a file ---- */

enum {
    /* The opening of a file has shown enough after this many letters: a few lines. */
    VERDICT_LETTERS = 200,
    /* Room for thousands of records that say "Sequence unavailable" before the first sequence. */
    MOST_JUDGED_BYTES = 1 << 20,
    /* Shorter runs of bases spell words, such as "attract". */
    SHORTEST_SEQUENCE = 8
};

/* A quick test, which spares most files the search for the end of a line. */
static bool starts_like_fasta(const uint8_t *bytes, uint64_t size)
{
    uint64_t offset = utf8_mark_length((gammafs_bytes){bytes, size});
    while (offset < size && is_white_space(bytes[offset]))
        offset++;
    return offset < size && (bytes[offset] == '>' || bytes[offset] == ';');
}

/* Where the sequences of a GFF3 file start, which is at its first '>' line. 0 in any other file. */
static uint64_t skip_annotation(const uint8_t *bytes, uint64_t size)
{
    const uint64_t mark = utf8_mark_length((gammafs_bytes){bytes, size});
    if (size - mark < strlen(GFF_SIGNATURE) ||
        memcmp(bytes + mark, GFF_SIGNATURE, strlen(GFF_SIGNATURE)) != 0)
        return 0;
    const uint8_t *newline = memmem(bytes, size, "\n>", 2);
    return newline == NULL ? 0 : (uint64_t)(newline - bytes) + 1;
}

/* Moves to the first header. False if anything but comments and blank lines comes before it. */
static bool find_first_header(struct line_reader *reader, struct fasta_line *line)
{
    while (line_next(reader, line)) {
        if (line->kind != LINE_BLANK && line->kind != LINE_COMMENT)
            return line->kind == LINE_HEADER;
    }
    return false;
}

/* "> text", ">> text" and a bare ">" are how mail and Markdown quote. */
static bool looks_quoted(const struct line_reader *reader, const struct fasta_line *header)
{
    const uint64_t second = header->content_start + 1;
    return second == header->content_end || is_one_of(reader->bytes[second], "> \t");
}

/*
 * Whether the lines after the first header, up to the first prose, look more like sequence than
 * like words. `quoted` says that the header looks like a quote.
 */
static bool opens_with_sequence(struct line_reader reader, bool quoted)
{
    uint64_t evidence = 0;
    uint64_t doubt = 0;
    struct fasta_line line;
    while (evidence + doubt < VERDICT_LETTERS && line_next(&reader, &line) &&
           line.kind != LINE_PROSE) {
        if (line.kind == LINE_HEADER) {
            quoted = looks_quoted(&reader, &line);
        } else if (line.kind == LINE_SEQUENCE) {
            const struct letter_counts counts = count_letters(content_of(&reader, &line));
            if (is_mostly_bases(&counts) || is_longer_than_words(&counts) ||
                (counts.lower_case == 0 && !quoted))
                evidence += counts.letters;
            else
                doubt += counts.letters;
        }
    }
    return evidence > doubt;
}

struct record_counts {
    uint64_t letters;
    uint64_t residues; /* the letters of lines that can be nothing but sequence */
    bool has_prose;
};

/* Counts the letters of one record, and leaves the next header in `line`. */
static struct record_counts read_record(struct line_reader *reader, struct fasta_line *line)
{
    struct record_counts record = {0};
    line->kind = LINE_BLANK;
    while (reader->offset < MOST_JUDGED_BYTES && line_next(reader, line) &&
           line->kind != LINE_HEADER) {
        if (line->kind == LINE_COMMENT)
            continue;
        const struct letter_counts counts = count_letters(content_of(reader, line));
        const bool one_case = counts.lower_case == 0 || counts.lower_case == counts.letters;
        record.letters += counts.letters;
        record.has_prose |= line->kind == LINE_PROSE;
        if (is_mostly_bases(&counts) || (is_longer_than_words(&counts) && one_case))
            record.residues += counts.letters;
    }
    return record;
}

/*
 * For a file that opens with words: whether records of pure sequence prevail after all. Such a
 * record counts only if its header is of the same style as the first, which rules out a sequence
 * pasted into a reply. Where headers look like quotes, only a majority of records will do.
 */
static bool sequences_prevail(struct line_reader reader, struct fasta_line header)
{
    const bool quoted = looks_quoted(&reader, &header);
    uint64_t sequences = 0;
    uint64_t others = 0;
    uint64_t residues = 0;
    uint64_t other_letters = 0;
    while (header.kind == LINE_HEADER) {
        const bool like_the_first = looks_quoted(&reader, &header) == quoted;
        const struct record_counts record = read_record(&reader, &header);
        if (like_the_first && !record.has_prose && record.residues >= SHORTEST_SEQUENCE &&
            2 * record.residues > record.letters) {
            sequences++;
            residues += record.residues;
        } else {
            others++;
            other_letters += record.letters;
        }
    }
    return quoted ? sequences > others : sequences >= others || residues > other_letters;
}

bool fasta_recognise(const uint8_t *bytes, uint64_t size)
{
    if (size == 0)
        return false;
    const uint64_t start = skip_annotation(bytes, size);
    if (!starts_like_fasta(bytes + start, size - start))
        return false;
    struct line_reader reader;
    struct fasta_line header;
    line_reader_start(&reader, bytes + start, size - start);
    return find_first_header(&reader, &header) &&
           (opens_with_sequence(reader, looks_quoted(&reader, &header)) ||
            sequences_prevail(reader, header));
}
