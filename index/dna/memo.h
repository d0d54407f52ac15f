/*
 * A cache of answers about stretches of text, so that the copies of a stretch are aligned only
 * once. Any thread may use it.
 */
#ifndef GAMMAFS_DNA_MEMO_H
#define GAMMAFS_DNA_MEMO_H

#include "support/error.h"

struct memo;

struct memo *memo_new(gammafs_error *error);
void memo_free(struct memo *memo);

struct memo_key {
    const void *pattern;
    uint32_t question; /* tells apart what the caller asks about one pattern and text */
    gammafs_bytes text;
    uint64_t hash;
};

struct memo_key memo_key(const void *pattern, uint32_t question, gammafs_bytes text);
/* Whether the answer is known. It lasts as long as the memo, and is aligned for 64-bit numbers. */
bool memo_find(const struct memo *memo, const struct memo_key *key, gammafs_bytes *answer);
/* Does nothing once the memo is full. */
bool memo_keep(struct memo *memo, const struct memo_key *key, const void *answer, size_t length,
               gammafs_error *error);

#endif
