/* Tells whether a pattern file is lines, FASTA or a table, and reads the first two kinds. */
#include "patterns/pattern_file.h"

#include "command.h"
#include "patterns/primer_table.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"
#define DIGITS "0123456789"
#define AMINO_ACID_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ*"

enum {
    SHORTEST_PEPTIDE = 8,
    /* Such as ACTB or mRNA. Most restriction sites have six bases. */
    LONGEST_NAME_IN_CODES = 5
};

/* The length of the line's prefix whose bytes are all `inside` the set, or all outside it. */
static size_t span(struct text_line line, const char *set, bool inside)
{
    bool is_member[UINT8_MAX + 1] = {false};
    for (; *set != '\0'; set++)
        is_member[(uint8_t)*set] = true;
    size_t length = 0;
    while (length < line.length && is_member[(uint8_t)line.bytes[length]] == inside)
        length++;
    return length;
}

static bool is_made_of(struct text_line line, const char *set)
{
    return span(line, set, true) == line.length;
}

static bool is_comment(struct text_line line)
{
    return line.length == 0 || line.bytes[0] == ';' || line.bytes[0] == '#' ||
           text_line_is_fence(line);
}

/* Takes the first word off a trimmed line. */
static struct text_line take_word(struct text_line *line)
{
    struct text_line word = *line;
    word.length = span(*line, BLANKS, false);
    line->bytes += word.length;
    line->length -= word.length;
    *line = text_line_trim(*line);
    return word;
}

/* Cuts a line of sequence before a header, which `cat` joins to a file without a final newline. */
static struct text_line before_header(struct text_line line)
{
    const char *sign = memchr(line.bytes, '>', line.length);
    line.length = sign == NULL ? line.length : (size_t)(sign - line.bytes);
    return text_line_trim(line);
}

/* Without --dna a line that starts with '>' may well be a pattern, so every line must fit FASTA. */
static bool is_clearly_fasta(const struct pattern_text *text)
{
    bool has_header = false;
    bool wants_sequence = false;
    for (struct text_line raw = {0}; pattern_text_next_line(text, &raw);) {
        const struct text_line whole = text_line_trim(raw);
        if (whole.length == 0 || whole.bytes[0] == ';')
            continue;
        const struct text_line line = before_header(whole);
        const bool header = line.length == 0;
        const bool residues =
            is_made_of(line, NUCLEOTIDE_LETTERS) || is_made_of(line, AMINO_ACID_LETTERS) ||
            (is_made_of(line, "ACGTUNacgtun " DIGITS) && !is_made_of(line, " " DIGITS) &&
             span(line, " ", false) < line.length);
        const bool no_word = line.length >= SHORTEST_PEPTIDE || is_made_of(line, "ACGTUacgtu");
        if (header ? wants_sequence : !has_header || !residues || (wants_sequence && !no_word))
            return false;
        has_header = true;
        wants_sequence = line.length < whole.length;
    }
    return has_header && !wants_sequence;
}

static bool add_checked(struct pattern_list *list, const struct pattern_text *text,
                        struct text_line pattern, struct text_line name)
{
    return (text->primers ? pattern_list_add_primer : pattern_list_add)(
        list, (gammafs_bytes){(const uint8_t *)pattern.bytes, pattern.length},
        (gammafs_bytes){(const uint8_t *)name.bytes, name.length},
        (struct pattern_origin){.file = text->name, .line = pattern.number});
}

/* A line of blanks would match nearly everywhere, so it is skipped unless the file has no other. */
static bool add_lines(struct pattern_list *list, const struct pattern_text *text)
{
    if (!list->without_notes)
        pattern_text_note_code_page(text);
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
        const struct text_line word = text_line_trim(line);
        if (word.length < line.length && word.length > LONGEST_BLOCK &&
            is_made_of(word, NUCLEOTIDE_LETTERS) && !list->without_notes)
            report(
                "%s:%zu: the spaces around these bases are searched too; remove them, or use --dna",
                text->name, line.number);
        if (!skipped && !add_checked(list, text, line, (struct text_line){0}))
            return false;
    }
    return true;
}

/*
 * Suppliers print primers in threes, and GenBank prints genes in tens with the numbers of their
 * positions. `sequence` grows in place, over text that was read.
 */
static bool append_residues(const struct pattern_text *text, struct text_line *sequence,
                            struct text_line line)
{
    if (!text->genes && memchr(line.bytes, '\t', line.length) != NULL)
        return fail_at_line(
            text->name, line.number,
            "a tab in a sequence: give a table, or FASTA records, but not both in one file");
    if (sequence->length == 0)
        sequence->bytes = line.bytes;
    while (line.length > 0) {
        const struct text_line word = take_word(&line);
        if (is_made_of(word, DIGITS))
            continue;
        memmove(sequence->bytes + sequence->length, word.bytes, word.length);
        sequence->length += word.length;
    }
    return true;
}

/* Adds the record whose header is `*line`, and leaves `*line` before the next header. */
static bool add_record(struct pattern_list *list, const struct pattern_text *text,
                       struct text_line *line)
{
    struct text_line name = text_line_trim(*line);
    name.bytes++;
    name.length--;
    name = text_line_trim(name);
    name.length = span(name, BLANKS, false);
    struct text_line sequence = {.number = line->number};
    for (struct text_line ahead = *line; pattern_text_next_line(text, &ahead); *line = ahead) {
        const struct text_line content = text_line_trim(ahead);
        if (is_comment(content))
            continue;
        if (content.bytes[0] == '>')
            break;
        const char *joined = memchr(content.bytes, '>', content.length);
        if (!append_residues(text, &sequence, before_header(content)))
            return false;
        if (joined != NULL) {
            line->next = (size_t)(joined - text->bytes);
            break;
        }
    }
    if (sequence.length > 0)
        return add_checked(list, text, sequence, name);
    if (!text->genes)
        return fail_at_line(text->name, sequence.number, "the record has no sequence");
    if (!list->without_notes)
        report("%s:%zu: the gene %.*s has no sequence, and is not searched", text->name,
               sequence.number, (int)name.length, name.bytes);
    return true;
}

/* Adds FASTA records. Before the first record, each line is a sequence. */
static bool add_sequences(struct pattern_list *list, const struct pattern_text *text)
{
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = text_line_trim(line);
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

/* Gives a note if the words of a line may be more than the blocks of one sequence, or NULL. */
static const char *doubt_words(struct text_line line)
{
    size_t primers = 0;
    size_t block = 0;
    bool is_even = true;
    for (size_t last = 0; line.length > 0;) {
        const struct text_line word = take_word(&line);
        if (is_made_of(word, DIGITS))
            continue;
        primers += word.length > LONGEST_BLOCK;
        is_even &= block == 0 || (last == block && word.length <= block && block <= LONGEST_BLOCK);
        block = block == 0 ? word.length : block;
        last = word.length;
    }
    if (primers > 1)
        return "spaces are dropped, so this line is searched as one primer; give each primer a "
               "line, or a FASTA record, of its own";
    return is_even ? NULL
                   : "spaces are dropped, so all words of this line are searched as one primer; if "
                     "one is its name, set that apart with a tab or a comma";
}

/* Gives a note on the first line that may hold a name or a second primer, which spell bases too. */
static void note_doubtful_line(const struct pattern_text *text)
{
    bool in_record = false;
    struct text_line before = {0};
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = text_line_trim(line);
        if (is_comment(content))
            continue;
        in_record |= content.bytes[0] == '>';
        const char *doubt = doubt_words(before_header(content));
        if (doubt != NULL) {
            report("%s:%zu: %s", text->name, line.number, doubt);
            return;
        }
        if (!in_record && before.length > 0 && before.length <= LONGEST_NAME_IN_CODES &&
            content.length > LONGEST_BLOCK) {
            report(
                "%s:%zu: %.*s is searched as a primer; if it names the next line, put > before it",
                text->name, before.number, (int)before.length, before.bytes);
            return;
        }
        before = content;
    }
}

/* Whether some line before any FASTA record is more than a primer. */
static bool is_table(const struct pattern_text *text)
{
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = text_line_trim(line);
        if (!is_comment(content) && content.bytes[0] == '>')
            return false;
        if (!is_comment(content) && !is_made_of(content, NUCLEOTIDE_LETTERS " "))
            return true;
    }
    return false;
}

static bool add_patterns(struct pattern_list *list, const struct pattern_text *text)
{
    if (!text->primers)
        return is_clearly_fasta(text) ? add_sequences(list, text) : add_lines(list, text);
    if (is_table(text))
        return primer_table_read(list, text);
    /* First, since reading the sequences overwrites the text. */
    if (!list->without_notes)
        note_doubtful_line(text);
    return add_sequences(list, text);
}

bool pattern_list_read(struct pattern_list *list, const char *path, bool primers)
{
    struct pattern_text text = {.is_text = primers, .primers = primers};
    const size_t before = list->count;
    const bool added = pattern_text_load(path, &text) && add_patterns(list, &text);
    if (added && list->count == before && !list->without_notes)
        report("%s: holds no pattern", text.name);
    free(text.bytes);
    return added;
}

/* Without headers, the lines of one wrapped gene could not be told from several genes. */
static bool check_panel(const struct pattern_text *text)
{
    size_t bare_lines = 0;
    for (struct text_line line = {0}; pattern_text_next_line(text, &line);) {
        const struct text_line content = text_line_trim(line);
        if (is_comment(content))
            continue;
        if (content.bytes[0] == '>' && bare_lines == 0)
            return true;
        if (bare_lines++ > 0 || !is_made_of(content, NUCLEOTIDE_LETTERS))
            return fail_at_line(text->name, line.number,
                                "this is no FASTA: a panel has a line >NAME before each gene, and "
                                "is not compressed");
    }
    return true;
}

bool pattern_list_read_panel(struct pattern_list *list, const char *path)
{
    struct pattern_text text = {.is_text = true, .genes = true};
    const size_t before = list->count;
    const bool added =
        pattern_text_load(path, &text) && check_panel(&text) && add_sequences(list, &text);
    if (added && list->count == before)
        report("%s: holds no gene; a panel is a FASTA file", text.name);
    free(text.bytes);
    return added && list->count > before;
}
