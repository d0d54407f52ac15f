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

/* One line, as offsets in the file. A header that `cat` joined to a sequence counts as one. */
struct fasta_line {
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

void line_reader_start(struct line_reader *reader, const uint8_t *bytes, uint64_t size);
/* The end of the line that holds `offset`, but at most `limit`. */
uint64_t line_end(const struct line_reader *reader, uint64_t offset, uint64_t limit);
/* False at the end of the file. */
bool line_next(struct line_reader *reader, struct fasta_line *line);

/* Gives the first word of `*rest`, and moves `*rest` to the next word. It must start at a word. */
gammafs_bytes take_word(gammafs_bytes *rest);
bool is_number(gammafs_bytes word);

#endif
