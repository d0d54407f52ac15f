/* The part of a line that is shown for a hit: in the hit's file in a mount, and in JSON. */
#ifndef GAMMAFS_VIEW_EXCERPT_H
#define GAMMAFS_VIEW_EXCERPT_H

#include "query/match/reader.h"

struct line_excerpt {
    gammafs_bytes text; /* in the reader's window, so valid until the reader's next call */
    bool is_cut_before; /* the line may start earlier */
    bool is_cut_after;
};

/* The line in which a match starts, with at most 200 bytes on either side of the match. */
bool excerpt_read(struct reader *reader, uint64_t offset, uint64_t length,
                  struct line_excerpt *excerpt, gammafs_error *error);
/* The text without the part of a UTF-8 character that a cut has left at either end. */
gammafs_bytes excerpt_whole_characters(const struct line_excerpt *excerpt);

#endif
