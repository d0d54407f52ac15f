/* The two halves of a line of output: what says where it is from, and the text of the file. */
#ifndef GAMMAFS_VIEW_LINE_TEXT_H
#define GAMMAFS_VIEW_LINE_TEXT_H

#include "view/view.h"

static inline bool has_format(const struct renderer *renderer, uint64_t format)
{
    return (renderer->style->options.line_format & format) != 0;
}

/*
 * Opens a fragment with the path and the numbers that the style asks for, each followed by
 * `separator`. `offset` lies in the open line. `match` is what a column is counted to, or NULL.
 */
bool line_write_head(struct renderer *renderer, const char *separator, uint64_t offset,
                     const struct match *match, gammafs_error *error);
/* Adds the bytes [from, to) of the open line to the open fragment, and leaves a fragment open. */
bool line_write_text(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error);
/* The same in the colour of a match. */
bool line_write_match(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error);
/* A match alone. One in a FASTA sequence comes without the breaks and numbers that it crosses. */
bool line_write_only_match(struct renderer *renderer, const struct match *match,
                           gammafs_error *error);
/* Ends the line of output, and closes its fragment. */
bool line_write_end(struct renderer *renderer, gammafs_error *error);

#endif
