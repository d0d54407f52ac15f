#include "pattern_file.h"

#include "command.h"
#include "primer_table.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"
#define AMINO_ACID_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ*"

enum {
    SHORTEST_PEPTIDE = 8
};

static bool fail_line(const struct pattern_text *text, size_t number, const char *cause)
{
    report("%s:%zu: %s", text->name, number, cause);
    return false;
}

/* The length of the line's start that is made of the bytes in `set`, or of none of them. */
static size_t span(struct text_line line, const char *set, bool inside)
{
    size_t length = 0;
    while (length < line.length &&
           (line.bytes[length] != 0 && strchr(set, line.bytes[length]) != NULL) == inside)
        length++;
    return length;
}

static bool is_made_of(struct text_line line, const char *set)
{
    return span(line, set, true) == line.length;
}

static struct text_line trimmed(struct text_line line)
{
    const size_t blanks = span(line, BLANKS, true);
    line.bytes += blanks;
    line.length -= blanks;
    while (line.length > 0 &&
           (line.bytes[line.length - 1] == ' ' || line.bytes[line.length - 1] == '\t'))
        line.length--;
    return line;
}

static bool is_comment(struct text_line line)
{
    return line.length == 0 || line.bytes[0] == ';' || line.bytes[0] == '#';
}

/* Outside --dna a line that starts with '>' may well be a pattern, so every line has to agree. */
static bool is_clearly_fasta(const struct pattern_text *text)
{
    bool has_header = false;
    bool wants_sequence = false;
    for (struct text_line raw = {0}; pattern_text_next_line(text, &raw);) {
        const struct text_line line = trimmed(raw);
        if (line.length == 0 || line.bytes[0] == ';')
            continue;
        const bool header = line.bytes[0] == '>';
        const bool residues =
            is_made_of(line, NUCLEOTIDE_LETTERS) || is_made_of(line, AMINO_ACID_LETTERS);
        const bool no_word = line.length >= SHORTEST_PEPTIDE || is_made_of(line, "ACGTUacgtu");
        if (header ? wants_sequence : !has_header || !residues || (wants_sequence && !no_word))
            return false;
        has_header = true;
        wants_sequence = header;
    }
    return has_header && !wants_sequence;
}

static bool add_checked(struct pattern_list *list, const struct pattern_text *text,
                        struct text_line pattern, struct text_line name)
{
    return (text->primers ? pattern_list_add_primer : pattern_list_add)(
        list, (gammafs_bytes){(const uint8_t *)pattern.bytes, pattern.length},
        (gammafs_bytes){(const uint8_t *)name.bytes, name.length},
        (struct pattern_origin){text->name, pattern.number});
}

/* A line of blanks is a slip that would match nearly everywhere, unless the file has no other. */
static bool add_lines(struct pattern_list *list, const struct pattern_text *text)
{
    if (!list->without_notes && pattern_text_has_code_page(text))
        report("%s: not UTF-8, so its bytes are searched as they are; if it is text in another "
               "encoding, convert it with iconv",
               text->name);
    bool has_visible = false;
    for (struct text_line line = {0}; !has_visible && pattern_text_next_line(text, &line);)
        has_visible = !is_made_of(line, BLANKS);
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        if (line.length == 0)
            continue;
        const bool skipped = has_visible && is_made_of(line, BLANKS);
        if (skipped && !list->without_notes)
            report("%s:%zu: skipped a line of white space; to search for it, use -e", text->name,
                   line.number);
        if (!skipped && !add_checked(list, text, line, (struct text_line){0}))
            return false;
    }
    return true;
}

/* Suppliers print primers in threes. `sequence` grows in place, over text that was read. */
static bool append_residues(const struct pattern_text *text, struct text_line *sequence,
                            struct text_line line)
{
    if (memchr(line.bytes, '\t', line.length) != NULL)
        return fail_line(
            text, line.number,
            "a tab in a sequence: give a table, or FASTA records, but not both in one file");
    if (sequence->length == 0)
        sequence->bytes = line.bytes;
    for (size_t offset = 0; offset < line.length; offset++)
        if (line.bytes[offset] != ' ')
            sequence->bytes[sequence->length++] = line.bytes[offset];
    return true;
}

/* Adds the record whose header is `*line`, and leaves `*line` at the last of its lines. */
static bool add_record(struct pattern_list *list, const struct pattern_text *text,
                       struct text_line *line)
{
    struct text_line name = trimmed(*line);
    name.bytes++;
    name.length--;
    name = trimmed(name);
    name.length = span(name, BLANKS, false);
    struct text_line sequence = {.number = line->number};
    for (struct text_line ahead = *line; pattern_text_next_line(text, &ahead); *line = ahead) {
        const struct text_line content = trimmed(ahead);
        if (is_comment(content))
            continue;
        if (content.bytes[0] == '>')
            break;
        if (!append_residues(text, &sequence, content))
            return false;
    }
    return sequence.length > 0 ? add_checked(list, text, sequence, name)
                               : fail_line(text, sequence.number, "the record has no sequence");
}

/* FASTA records, and before the first of them one sequence a line. */
static bool add_sequences(struct pattern_list *list, const struct pattern_text *text)
{
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = trimmed(line);
        if (is_comment(content))
            continue;
        struct text_line sequence = {.number = line.number};
        const bool added = content.bytes[0] == '>'
                               ? add_record(list, text, &line)
                               : append_residues(text, &sequence, content) &&
                                     add_checked(list, text, sequence, (struct text_line){0});
        if (!added)
            return false;
    }
    return true;
}

/* Whether more than one word of the line is too long to be a block of a single sequence. */
static bool holds_several_primers(struct text_line line)
{
    size_t primers = 0;
    for (line = trimmed(line); line.length > 0; line = trimmed(line)) {
        const size_t length = span(line, BLANKS, false);
        primers += length > LONGEST_BLOCK;
        line.bytes += length;
        line.length -= length;
    }
    return primers > 1;
}

/* The number of the first line whose primers would be joined into one, or 0. */
static size_t find_joined_primers(const struct pattern_text *text)
{
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = trimmed(line);
        if (!is_comment(content) && content.bytes[0] != '>' && holds_several_primers(content))
            return line.number;
    }
    return 0;
}

static bool add_primers(struct pattern_list *list, const struct pattern_text *text)
{
    /* First, since reading the sequences overwrites the text. */
    const size_t joined = find_joined_primers(text);
    if (!add_sequences(list, text))
        return false;
    if (joined > 0 && !list->without_notes)
        report("%s:%zu: spaces are dropped, so this line is searched as one primer; give each "
               "primer a line, or a FASTA record, of its own",
               text->name, joined);
    return true;
}

/* Whether some line before any FASTA record is more than a primer. */
static bool is_table(const struct pattern_text *text)
{
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = trimmed(line);
        if (!is_comment(content) && content.bytes[0] == '>')
            return false;
        if (!is_comment(content) && !is_made_of(content, NUCLEOTIDE_LETTERS " "))
            return true;
    }
    return false;
}

static bool add_patterns(struct pattern_list *list, const struct pattern_text *text)
{
    if (text->primers)
        return is_table(text) ? primer_table_read(list, text) : add_primers(list, text);
    return is_clearly_fasta(text) ? add_sequences(list, text) : add_lines(list, text);
}

bool pattern_list_read(struct pattern_list *list, const char *path, bool primers)
{
    struct pattern_text text = {.primers = primers};
    const size_t before = list->count;
    const bool added = pattern_text_load(path, &text) && add_patterns(list, &text);
    if (added && list->count == before && text.length > 0 && !list->without_notes)
        report("%s: holds no pattern", text.name);
    free(text.bytes);
    return added;
}
