/*
 * Finds the longest of some literals that starts at each offset of a text, in time that is linear
 * however the literals repeat themselves. It is the automaton of Aho and Corasick, over the
 * reversed literals, and reads the text from its end.
 */
#ifndef GAMMAFS_QUERY_PATTERN_BACKWARD_TRIE_H
#define GAMMAFS_QUERY_PATTERN_BACKWARD_TRIE_H

#include "support/memory.h"

/* Starts zeroed, except for `fold`. */
struct backward_trie {
    bool fold;
    struct trie_node *nodes; /* the first is the root */
    size_t count;
    size_t capacity;
    size_t longest; /* the length of the longest literal */
};

/* Adds a literal that is not empty, with a label above 0. That replaces the label of an equal one.
 */
bool backward_trie_add(struct backward_trie *trie, gammafs_bytes literal, uint32_t label,
                       gammafs_error *error);
/* After the last literal, and before any search. */
bool backward_trie_finish(struct backward_trie *trie, gammafs_error *error);
void backward_trie_free(struct backward_trie *trie);

/* Gives each of the first `starts` offsets the label of the longest literal there, or 0. */
void backward_trie_label(const struct backward_trie *trie, gammafs_bytes text, size_t starts,
                         uint32_t *labels);

#endif
