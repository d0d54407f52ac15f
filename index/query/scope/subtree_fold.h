/*
 * Adds up the files of one snapshot after another, and remembers the total of each piece of the
 * shared trees. So its time follows the distinct subtrees, however many snapshots hold them.
 *
 * A total may depend on where the piece stands, because of filters or because the visitor takes
 * paths. So it is remembered under a context: as much of the piece's path as can matter.
 */
#ifndef GAMMAFS_QUERY_SCOPE_SUBTREE_FOLD_H
#define GAMMAFS_QUERY_SCOPE_SUBTREE_FOLD_H

#include "query/lookup/candidates.h"
#include "support/interner.h"

struct subtotal {
    uint64_t hits;
    uint32_t set; /* the visitor's number for what else the files hold; 0 for nothing */
};

struct folded_file {
    gammafs_entry entry;
    uint64_t content;
    gammafs_bytes path; /* with `takes_paths`: inside the snapshot, or "." for the snapshot */
};

struct fold_visitor {
    const uint8_t *wanted; /* a byte for each content. Only one with candidates may have it set */
    bool takes_paths;
    /* For each wanted file that the scope admits, except in a piece whose total is known. */
    bool (*file)(void *context, const struct folded_file *file, struct subtotal *total,
                 gammafs_error *error);
    /* Unites two sets or more, which come in path order. NULL if no file has one. */
    bool (*unite)(void *context, const uint32_t *sets, size_t count, uint32_t *united,
                  gammafs_error *error);
    void *context;
};

/* Set the first four members, and leave the rest zero. */
struct subtree_fold {
    struct scope *scope;
    const struct candidates *candidates;
    const struct job *job;
    struct fold_visitor visitor;

    struct interner contexts;
    struct interner steps; /* a context and a name in it */
    struct numbers step_results;
    /* Most pieces stand in one context, so the first total of each needs no hashing. */
    struct known_total *first_totals;
    struct interner other_keys;
    struct numbers other_totals; /* the hits and the set of each */

    struct fold_level *levels;
    size_t depth;
    size_t level_capacity;
    uint64_t hits;  /* of the snapshot so far */
    uint32_t *sets; /* those that are not united yet */
    size_t set_count;
    size_t set_capacity;
    struct buffer path;
    struct buffer key;
    uint64_t work;
};

bool subtree_fold_snapshot(struct subtree_fold *fold, const struct snapshot *snapshot,
                           struct subtotal *total, gammafs_error *error);
void subtree_fold_free(struct subtree_fold *fold);

#endif
