/* The lines of a pattern file, whatever its encoding and its line ends. */
#ifndef GAMMAFS_COMMAND_PATTERN_TEXT_H
#define GAMMAFS_COMMAND_PATTERN_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#define NUCLEOTIDE_LETTERS "ACGTURYSWKMBDHVNacgturyswkmbdhvn"

enum {
    /* A sequence is often printed in blocks of three or of ten bases. */
    LONGEST_BLOCK = 10
};

/* A whole file: converted to UTF-8 if it was UTF-16 or UTF-32, and otherwise unchanged. */
struct pattern_text {
    const char *name; /* for messages */
    char *bytes;
    size_t length;
    char terminator; /* of lines */
    bool is_text;    /* as primers and rules are; other patterns may be any bytes */
    bool primers;    /* --dna is given, but neither --identity nor --coverage */
    bool genes;      /* one of those two is given */
};

struct text_line {
    char *bytes;
    size_t length;
    size_t number;
    size_t next; /* the offset of the line after it */
};

/* `text` starts zeroed but for its flags. Reports a failure. The caller always frees `bytes`. */
bool pattern_text_load(const char *path, struct pattern_text *text);
/* Gives a note if the text is not UTF-8, as a file in an old code page is not. */
void pattern_text_note_code_page(const struct pattern_text *text);
/* `line` starts zeroed. False after the last line. */
bool pattern_text_next_line(const struct pattern_text *text, struct text_line *line);
/* The line without the spaces and tabs at its ends. */
struct text_line text_line_trim(struct text_line line);
/* Whether the line opens or closes a block of code, as around a table copied from Markdown. */
bool text_line_is_fence(struct text_line line);

#endif
