/*
 * Finds what release 2.0 misread in a FASTA file. It counted a header that `cat` had joined to a
 * sequence, and the spaces between blocks, as positions. Its images keep those layouts, also
 * once an add has converted them.
 */
#ifndef GAMMAFS_FASTA_MISREAD_H
#define GAMMAFS_FASTA_MISREAD_H

#include "content/transform.h"

enum misreading {
    MISREAD_NOTHING,
    MISREAD_HEADER,
    MISREAD_BLOCKS,
    MISREADINGS
};

enum {
    /* Sequences are wrapped at smaller widths than this, if at all. */
    WIDEST_WRAPPING = 256
};

/* How much a search for odd lines in many files may still read. `is_width_read` starts zeroed. */
struct odd_line_budget {
    uint64_t rows_left;  /* of layouts, which are quick to read */
    uint64_t lines_left; /* of text, each of which may cost a frame */
    bool is_width_read[WIDEST_WRAPPING];
};

/*
 * Whether the layout of FASTA content `number` has an odd line, which is worth reading: a moved
 * line, a line whose width differs from that of the line before, or a line of a width not yet read.
 */
bool fasta_has_odd_line(const struct transform *transform, uint64_t number,
                        struct odd_line_budget *budget, gammafs_error *error);
/* Reads the first few odd lines. This function and the next give MISREAD_NOTHING on failure. */
enum misreading fasta_read_odd_lines(const struct content *content, struct odd_line_budget *budget,
                                     gammafs_error *error);
/* Reads the first KiB of the text, since the layout says nothing of lines that are not wrapped. */
enum misreading fasta_read_opening(const struct content *content, gammafs_error *error);

#endif
