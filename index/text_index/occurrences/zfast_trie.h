/*
 * A z-fast trie (Lemma 3) over every TRIE_SAMPLE-th string of X or Y, on the bits of the strings.
 * Its search is weak: fingerprints lead it to a node in O(lg m) steps without the text, and may
 * lead it astray. So it only proposes where to compare, and the comparisons decide.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_ZFAST_TRIE_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_ZFAST_TRIE_H

#include "container/container.h"
#include "container/writer.h"
#include "format/text_index.h"
#include "text_index/tree/karp_rabin.h"

enum {
    /* A search proposes four ranks around the node where it ends, and four around its child. */
    TRIE_PIVOTS = 8
};

struct trie_names {
    const char *slots;
    const char *nodes;
};

/* Writes the KEY_BYTES bytes of the string of this rank. */
typedef void (*key_reader)(const void *context, uint64_t rank, uint8_t *key);

/* `fingerprint_bits` below 61 forces collisions; 0 keeps them all. */
bool zfast_trie_write(uint64_t count, key_reader read, const void *context,
                      uint32_t fingerprint_bits, struct trie_names names, struct writer *writer,
                      gammafs_error *error);

struct zfast_trie {
    struct karp_rabin function;
    struct column slots;
    struct column nodes;
};

bool zfast_trie_open(struct zfast_trie *trie, struct section_group sections,
                     struct trie_names names, gammafs_error *error);
/* Proposes ranks that enclose both ends of the range of strings that start with `key`. */
size_t zfast_trie_pivots(const struct zfast_trie *trie, const uint8_t *key, size_t length,
                         uint64_t pivots[TRIE_PIVOTS], gammafs_error *error);

#endif
