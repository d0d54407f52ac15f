/*
 * The lines of the text that no single frame holds, because a boundary or the start of a slice cuts
 * them. The map counts such a line as part of each frame that any of its bytes come from. So
 * wherever a string stands on a line, its primary occurrence is in a frame that has the grams of
 * the whole line, and the literals of an expression can rule frames out together.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_CUT_LINES_H
#define GAMMAFS_TEXT_INDEX_MAP_CUT_LINES_H

#include "text_index/attractor/attractor.h"
#include "text_index/frames/frame_set.h"
#include "text_index/map/map_source.h"

struct cut_lines {
    struct numbers lines;   /* each a start in the text and a length, packed */
    struct numbers members; /* ascending: a frame, and below it the number of one of its lines */
    uint32_t line_bits;
    /* The origins of lines above MAX_CUT_LINE_BYTES, which are left out. */
    struct frame_set long_lines;
    /* Ascending: the frames of earlier segments that cut lines draw on, and whose rows lack them.
     */
    struct numbers borrowed;
};

/* Free the lines after a failure too. */
bool cut_lines_find(const struct map_source *source, struct cut_lines *cut, gammafs_error *error);
void cut_lines_free(struct cut_lines *cut);

/* The lines of a frame are cut_line() of its first member up to that of the next frame. */
size_t cut_lines_first_member(const struct cut_lines *cut, uint64_t frame);
struct interval cut_line(const struct cut_lines *cut, size_t member);

#endif
