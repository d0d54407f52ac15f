/* What a search knows of each content so far, so that equal files further on cost no work. */
#ifndef GAMMAFS_QUERY_MEMO_H
#define GAMMAFS_QUERY_MEMO_H

#include "catalog/contents.h"

/* A whole draft, with its hits. */
struct result {
    uint64_t hits;
    gammafs_entry last_holder;
    size_t length;
    uint8_t bytes[];
};

/* All zeros is nothing. */
struct knowledge {
    struct result *result;
    uint32_t order; /* one more than its number in the current batch */
    bool without_hits;
};

struct memo {
    const struct contents *contents;
    struct knowledge *known;
    uint64_t count;
    uint64_t bytes; /* of all results */
    uint64_t most_bytes;
};

/* Allocates `known`, once `contents`, `count` and `most_bytes` are set. */
bool memo_start(struct memo *memo, gammafs_error *error);
void memo_free(struct memo *memo);

/* The last file that holds a content; the root where only one does, and on failure. */
gammafs_entry memo_last_holder(const struct memo *memo, uint64_t content, gammafs_error *error);
bool memo_has_room(const struct memo *memo, size_t draft_length);
/* Keeps a copy of the draft, if there is room. */
bool memo_keep(struct memo *memo, struct knowledge *known, gammafs_entry last_holder,
               gammafs_bytes draft, uint64_t hits, gammafs_error *error);
void memo_forget(struct memo *memo, struct knowledge *known);

#endif
