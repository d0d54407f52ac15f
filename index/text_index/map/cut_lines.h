/*
 * The lines of the text that no single frame holds, because a boundary or the start of a slice cuts
 * them. The map counts such a line as part of each frame that any of its bytes come from. So
 * wherever a string stands on a line, its primary occurrence is in a frame that has the grams of
 * the whole line, and the literals of an expression can rule frames out together.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_CUT_LINES_H
#define GAMMAFS_TEXT_INDEX_MAP_CUT_LINES_H

#include "text_index/frames/frame_set.h"
#include "text_index/map/map_source.h"

struct cut_lines {
    struct numbers lines;   /* each is a start in the text and a length, in one number */
    struct numbers members; /* ascending; each is frame << line_bits | an index in `lines` */
    uint32_t line_bits;
    /* The frames with part of a cut line above MAX_CUT_LINE_BYTES, which the map leaves out. */
    struct frame_set long_lines;
    /*
     * Ascending: the frames of earlier segments that hold part of a line that this segment cuts. An
     * old segment's map is never rewritten, so it lacks the grams of those lines.
     */
    struct numbers borrowed;
};

/* Reads no frame, so it may run before they are compressed. Free the lines after a failure too. */
bool cut_lines_find(const struct map_source *source, struct cut_lines *cut, gammafs_error *error);
void cut_lines_free(struct cut_lines *cut);

/* A frame's lines are the cut_line() of each member from its first up to the next frame's. */
size_t cut_lines_first_member(const struct cut_lines *cut, uint64_t frame);
struct interval cut_line(const struct cut_lines *cut, size_t member);

#endif
