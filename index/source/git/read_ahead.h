/*
 * Reads the trees of many revisions in one stream. Asking git for one tree at a time costs a round
 * trip between two processes, which takes ten times as long as the tree itself.
 */
#ifndef GAMMAFS_SOURCE_GIT_READ_AHEAD_H
#define GAMMAFS_SOURCE_GIT_READ_AHEAD_H

#include "source/git/repository.h"

/* The trees of some revisions. Starts zeroed. */
struct git_tree_batch {
    struct interner ids;   /* in the order in which git was asked; the first are held */
    struct buffer objects; /* the trees that are held, one after the other */
    struct numbers ends;   /* of each in `objects` */
};

/* False if the batch does not hold this tree. */
bool git_tree_batch_find(const struct git_tree_batch *batch, const struct git_id *id,
                         struct buffer *tree);
void git_tree_batch_free(struct git_tree_batch *batch);

/* Set `reader`, and leave the rest zero. */
struct git_read_ahead {
    struct git_reader *reader;
    struct interner asked; /* the names of all trees that git was asked for */
};

/*
 * Replaces the trees of `batch` by those at or below `roots` that were not asked for before. It
 * stops at a limit on memory, and at damage, which is reported when the tree is read on its own.
 */
bool git_read_ahead_fill(struct git_read_ahead *ahead, const struct git_id *roots, size_t count,
                         struct git_tree_batch *batch, gammafs_error *error);

#endif
