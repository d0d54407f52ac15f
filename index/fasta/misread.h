/*
 * Finds what release 2.0 misread in a FASTA file. It counted a header that `cat` had joined to a
 * sequence, and the spaces between blocks, as positions. Its images keep those layouts, and nothing
 * in an image tells which release wrote it.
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

/* A walk through the layouts of many files, within limits. `is_width_read` starts zeroed. */
struct line_survey {
    uint64_t rows_left;  /* of layouts, which are quick to read */
    uint64_t lines_left; /* of text, each of which may cost a frame */
    bool is_width_read[WIDEST_WRAPPING];
};

/*
 * Whether the layout of the FASTA content of that number has a line that is worth reading: a moved
 * one, one that breaks the rhythm of its record, or one of a width that the survey has not read.
 */
bool fasta_has_odd_line(const struct transform *transform, uint64_t number,
                        struct line_survey *survey, gammafs_error *error);
/* Reads the first few such lines. This and the next give MISREAD_NOTHING on failure. */
enum misreading fasta_read_odd_lines(const struct content *content, struct line_survey *survey,
                                     gammafs_error *error);
/* Reads the first KiB of the text, since the layout says nothing of lines that are not wrapped. */
enum misreading fasta_read_opening(const struct content *content, gammafs_error *error);

#endif
