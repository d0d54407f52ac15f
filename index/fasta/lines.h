/* Tells the lines of a FASTA file apart. */
#ifndef GAMMAFS_FASTA_LINES_H
#define GAMMAFS_FASTA_LINES_H

#include "content/transform.h"
#include "support/bits.h"

enum line_kind {
    LINE_BLANK,
    LINE_HEADER,
    LINE_COMMENT, /* it starts with ';' */
    LINE_PROSE,   /* any other line that is no sequence */
    LINE_SEQUENCE
};

/* Offsets in the file. A header that `cat` joined to a sequence counts as a line of its own. */
struct line {
    enum line_kind kind;
    bool has_words; /* a sequence with white space inside: blocks, or the number of a position */
    uint64_t start;
    uint64_t content_start; /* past white space and a byte-order mark */
    uint64_t content_end;   /* before white space */
    uint64_t end;           /* past the line's terminator */
};

struct line_reader {
    const uint8_t *bytes;
    uint64_t size;
    uint64_t offset;
    uint8_t terminator; /* LF, or CR in a file without any LF */
    bool in_record;     /* a header has been read */
    bool after_prose;   /* a lone word is more prose here, and no sequence */
    bool after_sequence;
    bool after_blocks; /* the last line was a sequence with words */
};

/* What the start of a line is made of. */
struct census {
    uint64_t letters;
    uint64_t lower_case;
    uint64_t bases;
    uint64_t digits;
    uint64_t foreign; /* neither letters, nor digits, nor the signs of gaps and stops */
};

struct census take_census(const uint8_t *bytes, uint64_t length);
bool is_mostly_bases(const struct census *census);
bool is_longer_than_words(const struct census *census);

void line_reader_start(struct line_reader *reader, const uint8_t *bytes, uint64_t size);
/* The end of the line that holds `offset`, but at most `limit`. */
uint64_t line_end(const struct line_reader *reader, uint64_t offset, uint64_t limit);
/* False at the end of the file. */
bool line_next(struct line_reader *reader, struct line *line);

/* The first word of `*rest`, which then starts at the next one. `*rest` starts with a word. */
gammafs_bytes take_word(gammafs_bytes *rest);
bool is_number(gammafs_bytes word);

bool fasta_recognise(const uint8_t *bytes, uint64_t size);

#endif
