/* Tells a FASTA file from mail, Markdown and other text that starts with '>'. */
#include "fasta/fasta.h"
#include "fasta/lines.h"
#include "support/utf8.h"

enum {
    /* The opening of a file has shown enough after this many letters: a few lines. */
    VERDICT_LETTERS = 200,
    /* Room for thousands of records that say "Sequence unavailable" before the first sequence. */
    SURVEY_BYTES = 1 << 20,
    /* Shorter runs of bases spell words, such as "attract". */
    SHORTEST_SEQUENCE = 8
};

/* Spares most files the search for a line's end. */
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
static bool find_first_header(struct line_reader *reader, struct line *line)
{
    while (line_next(reader, line)) {
        if (line->kind != LINE_BLANK && line->kind != LINE_COMMENT)
            return line->kind == LINE_HEADER;
    }
    return false;
}

/* "> text", ">> text" and a bare ">" are how mail and Markdown quote. */
static bool looks_quoted(const struct line_reader *reader, const struct line *header)
{
    const uint64_t second = header->content_start + 1;
    return second == header->content_end || is_one_of(reader->bytes[second], "> \t");
}

static struct census census_of(const struct line_reader *reader, const struct line *line)
{
    return take_census(reader->bytes + line->content_start,
                       line->content_end - line->content_start);
}

/* Weighs the lines that follow the first header, up to the first prose. */
static bool opens_with_sequence(struct line_reader reader, bool quoted)
{
    uint64_t evidence = 0;
    uint64_t doubt = 0;
    struct line line;
    while (evidence + doubt < VERDICT_LETTERS && line_next(&reader, &line) &&
           line.kind != LINE_PROSE) {
        if (line.kind == LINE_HEADER) {
            quoted = looks_quoted(&reader, &line);
        } else if (line.kind == LINE_SEQUENCE) {
            const struct census census = census_of(&reader, &line);
            if (is_mostly_bases(&census) || is_longer_than_words(&census) ||
                (census.lower_case == 0 && !quoted))
                evidence += census.letters;
            else
                doubt += census.letters;
        }
    }
    return evidence > doubt;
}

struct record_census {
    uint64_t letters;
    uint64_t residues; /* the letters of lines that can be nothing but sequence */
    bool has_prose;
};

/* Reads up to and with the next header, which it leaves in `line`. */
static struct record_census read_record(struct line_reader *reader, struct line *line)
{
    struct record_census record = {0};
    line->kind = LINE_BLANK;
    while (reader->offset < SURVEY_BYTES && line_next(reader, line) && line->kind != LINE_HEADER) {
        if (line->kind == LINE_COMMENT)
            continue;
        const struct census census = census_of(reader, line);
        const bool one_case = census.lower_case == 0 || census.lower_case == census.letters;
        record.letters += census.letters;
        record.has_prose |= line->kind == LINE_PROSE;
        if (is_mostly_bases(&census) || (is_longer_than_words(&census) && one_case))
            record.residues += census.letters;
    }
    return record;
}

/*
 * For a file that opens with words: whether records of pure sequence prevail after all. They must
 * have headers like the first, since a sequence that is pasted into a reply has not. Where headers
 * look like quotes, only a majority of records will do.
 */
static bool sequences_prevail(struct line_reader reader, struct line header)
{
    const bool quoted = looks_quoted(&reader, &header);
    uint64_t sequences = 0;
    uint64_t others = 0;
    uint64_t residues = 0;
    uint64_t other_letters = 0;
    while (header.kind == LINE_HEADER) {
        const bool like_the_first = looks_quoted(&reader, &header) == quoted;
        const struct record_census record = read_record(&reader, &header);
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
    struct line header;
    line_reader_start(&reader, bytes + start, size - start);
    return find_first_header(&reader, &header) &&
           (opens_with_sequence(reader, looks_quoted(&reader, &header)) ||
            sequences_prevail(reader, header));
}
