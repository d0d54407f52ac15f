/*
 * The origins of a part of the text are the literal frames that an extraction of it would read.
 * An occurrence in that part is a copy of a primary one in those frames, or of one that crosses a
 * boundary, so a search of the part needs no other frame.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_ORIGINS_H
#define GAMMAFS_TEXT_INDEX_TREE_ORIGINS_H

#include "text_index/frames/frame_layout.h"
#include "text_index/frames/frame_set.h"
#include "text_index/tree/gamma_tree.h"

struct interval_list {
    struct interval *items;
    size_t count;
    size_t capacity;
};

bool interval_list_push(struct interval_list *list, uint64_t start, uint64_t end,
                        gammafs_error *error);

void interval_list_sort(const struct interval_list *list); /* by start */

/* Finds origins in one segment. The caller sets `tree` or `layout`, and zeroes the rest. */
struct origin_finder {
    const struct gamma_tree *tree;     /* of a segment in an image */
    const struct frame_layout *layout; /* of a segment in memory */
    /* the caller adds those whose origins it wants; inside the segment */
    struct interval_list ranges;
    struct interval_list sources; /* of those ranges */
    struct numbers frames;
    struct interval_list earlier; /* the ranges of earlier text that pointers have led to */
};

/*
 * Replaces `finder->frames` with the origins in this segment of the ranges that were added since
 * the last call, in no order and perhaps repeated. It takes time by the spans that it meets, and
 * reads no frame.
 */
bool origins_find(struct origin_finder *finder, gammafs_error *error);
void origins_free(struct origin_finder *finder);

/*
 * Finds the frame, numbered within the segment, that holds the byte at a position inside the
 * segment. False after a failure, or if the byte comes from an earlier segment.
 */
bool origin_of_byte(const struct gamma_tree *tree, uint64_t position, uint64_t *frame,
                    gammafs_error *error);

/* Adds to `frames` the origins of ranges of the whole text. The content of `ranges` is used up. */
bool origins_in_text(const struct gamma_tree *tree, struct interval_list *ranges,
                     struct frame_set *frames, gammafs_error *error);

#endif
