/* Builds the trie with lists of siblings, links its nodes breadth first, and runs it. */
#include "query/pattern/backward_trie.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    ROOT = 0 /* which is no child, and so also stands for none */
};

/* A node stands for the end of some literal. */
struct trie_node {
    uint32_t first_child;
    uint32_t next_sibling;
    uint32_t fallback; /* the longest other node whose string starts this one's */
    uint32_t label;    /* of the longest literal that starts this node's string */
    uint8_t byte;      /* the first of that string */
};

static inline uint32_t child_of(const struct backward_trie *trie, uint32_t node, uint8_t byte)
{
    uint32_t child = trie->nodes[node].first_child;
    while (child != ROOT && trie->nodes[child].byte != byte)
        child = trie->nodes[child].next_sibling;
    return child;
}

static inline uint32_t step(const struct backward_trie *trie, uint32_t node, uint8_t byte)
{
    uint32_t child = ROOT;
    while ((child = child_of(trie, node, byte)) == ROOT && node != ROOT)
        node = trie->nodes[node].fallback;
    return child;
}

static inline uint8_t byte_at(const struct backward_trie *trie, gammafs_bytes text, size_t offset)
{
    return trie->fold ? fold_byte(text.bytes[offset]) : text.bytes[offset];
}

bool backward_trie_add(struct backward_trie *trie, gammafs_bytes literal, uint32_t label,
                       gammafs_error *error)
{
    if (trie->count + literal.length >= UINT32_MAX)
        return fail(error, GAMMAFS_ERROR_LIMIT, "the patterns that repeat themselves exceed 4 GiB");
    if (!reserve(&trie->nodes, &trie->capacity, trie->count + literal.length + 1,
                 sizeof *trie->nodes, error))
        return false;
    if (trie->count == 0)
        trie->nodes[trie->count++] = (struct trie_node){0};
    uint32_t node = ROOT;
    for (size_t offset = literal.length; offset-- > 0;) {
        const uint8_t byte = byte_at(trie, literal, offset);
        uint32_t child = child_of(trie, node, byte);
        if (child == ROOT) {
            child = (uint32_t)trie->count++;
            trie->nodes[child] =
                (struct trie_node){.next_sibling = trie->nodes[node].first_child, .byte = byte};
            trie->nodes[node].first_child = child;
        }
        node = child;
    }
    trie->nodes[node].label = label;
    trie->longest = maximum(trie->longest, literal.length);
    return true;
}

bool backward_trie_finish(struct backward_trie *trie, gammafs_error *error)
{
    if (trie->count == 0)
        return true;
    uint32_t *queue = allocate(trie->count, sizeof *queue, error);
    if (queue == NULL)
        return false;
    struct trie_node *nodes = trie->nodes;
    queue[0] = ROOT;
    for (size_t next = 0, end = 1; next < end; next++) {
        const uint32_t parent = queue[next];
        for (uint32_t child = nodes[parent].first_child; child != ROOT;
             child = nodes[child].next_sibling) {
            struct trie_node *node = &nodes[child];
            node->fallback = parent == ROOT ? ROOT : step(trie, nodes[parent].fallback, node->byte);
            if (node->label == 0)
                node->label = nodes[node->fallback].label;
            queue[end++] = child;
        }
    }
    free(queue);
    return true;
}

void backward_trie_free(struct backward_trie *trie)
{
    free(trie->nodes);
}

void backward_trie_label(const struct backward_trie *trie, gammafs_bytes text, size_t starts,
                         uint32_t *labels)
{
    uint32_t node = ROOT;
    for (size_t offset = minimum(text.length, starts + trie->longest - 1); offset-- > 0;) {
        node = step(trie, node, byte_at(trie, text, offset));
        if (offset < starts)
            labels[offset] = trie->nodes[node].label;
    }
}
