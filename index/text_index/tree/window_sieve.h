/*
 * Rules out most windows of the text before their fingerprints are rolled and looked up, which
 * misses the processor's cache at every byte. A landmark is a position that is sampled by its next
 * 8 bytes. Equal windows therefore have their first landmarks at the same offset, and the same
 * bytes after them. The sieve looks those bytes up once for each landmark. It never rules out a
 * copy of one of its blocks.
 */
#ifndef GAMMAFS_TEXT_INDEX_TREE_WINDOW_SIEVE_H
#define GAMMAFS_TEXT_INDEX_TREE_WINDOW_SIEVE_H

#include "kernels/kernels.h"

enum {
    /* Shorter windows are not sieved: half of one is too few bytes to tell it from others. */
    LEAST_SIEVED_BYTES = 32
};

struct window_sieve {
    uint64_t length; /* of a window */
    uint32_t landmark_limit;
    const struct kernels *kernels;
    uint64_t *words; /* a Bloom filter of keys */
    uint64_t capacity;
    uint64_t mask;
    bool has_block_without_landmark; /* some block has no landmark in its first half */
};

bool window_sieve_start(struct window_sieve *sieve, uint64_t length, uint64_t most_blocks,
                        const struct kernels *kernels, gammafs_error *error);
void window_sieve_free(struct window_sieve *sieve);

/* The key under which a block enters the sieve. */
uint64_t window_sieve_key(const struct window_sieve *sieve, const uint8_t *block);
/* Empties the sieve, and sizes it for the blocks that are to be added. */
void window_sieve_clear(struct window_sieve *sieve, uint64_t blocks);
/* Prefetches the word that adding this key will change. */
void window_sieve_prefetch(const struct window_sieve *sieve, uint64_t key);
void window_sieve_add(struct window_sieve *sieve, uint64_t key);

typedef void (*window_visitor)(void *context, uint64_t first, uint64_t end);

/*
 * Visits ascending ranges of the window starts from `first` up to `end`. The ranges include every
 * window that equals one of the sieve's blocks.
 */
void window_sieve_run(const struct window_sieve *sieve, const uint8_t *text, uint64_t first,
                      uint64_t end, window_visitor visit, void *context);

#endif
