/*
 * The origins of a part of the text are the literal frames that an extraction of it would read.
 * An occurrence in that part is a copy of a primary one in those frames, or of one that crosses a
 * boundary, so a search of the part needs no other frame.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_ORIGINS_H
#define GAMMAFS_TEXT_INDEX_TREE_ORIGINS_H

#include "text_index/attractor/attractor.h"
#include "text_index/tree/frame_set.h"
#include "text_index/tree/gamma_tree.h"

struct interval_list {
    struct interval *items;
    size_t count;
    size_t capacity;
};

bool interval_list_push(struct interval_list *list, uint64_t start, uint64_t end,
                        gammafs_error *error);

/* Either `tree` or `spans` is set, and so is `frame_shift`. The rest starts zeroed. */
struct origin_finder {
    const struct gamma_tree *tree;
    const struct spans *spans;
    uint32_t frame_shift;
    struct interval_list ranges;  /* of the text, still to be followed */
    struct interval_list sources; /* of those ranges */
    struct numbers frames;
};

/* Adds text[start, end), which lies inside the text, to the part in question. */
bool origins_add(struct origin_finder *finder, uint64_t start, uint64_t end, gammafs_error *error);
/*
 * Replaces `frames` with the origins of all that was added since the last call, in no order and
 * perhaps repeated. Its time follows the spans that it meets, and it reads no frame.
 */
bool origins_find(struct origin_finder *finder, gammafs_error *error);
void origins_free(struct origin_finder *finder);

#endif
