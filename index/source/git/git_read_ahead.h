/*
 * Reads the trees of the next revisions in one stream. Asking git for one tree at a time costs a
 * round trip between two processes, which takes ten times as long as the tree itself.
 */
#ifndef GAMMAFS_SOURCE_GIT_GIT_READ_AHEAD_H
#define GAMMAFS_SOURCE_GIT_GIT_READ_AHEAD_H

#include "source/git/git_reader.h"
#include "support/interner.h"

/* Starts zeroed. */
struct git_read_ahead {
    struct interner asked; /* the names of all trees that git was asked for, in that order */
    uint64_t first;        /* the number among `asked` of the first tree that is held */
    uint64_t count;        /* of the trees that are held */
    struct buffer objects; /* those trees, one after the other */
    size_t *ends;          /* of each in `objects` */
    size_t capacity;
};

/*
 * Drops the trees that are held, and reads those at or below `roots` that were not asked for
 * before. It stops at a limit on memory, and at damage, which git_read_ahead_get() then reports.
 */
bool git_read_ahead_fill(struct git_read_ahead *ahead, struct git_reader *reader,
                         const struct git_id *roots, size_t count, gammafs_error *error);
/* Asks git unless the tree is held. `tree` lasts until `ahead` or `reader` is used again. */
bool git_read_ahead_get(const struct git_read_ahead *ahead, struct git_reader *reader,
                        const struct git_id *id, const char *label, struct buffer *tree,
                        gammafs_error *error);
/* The memory that grows with the history. */
uint64_t git_read_ahead_bytes(const struct git_read_ahead *ahead);
void git_read_ahead_free(struct git_read_ahead *ahead);

#endif
