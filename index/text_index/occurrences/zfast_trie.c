/*
 * Builds and searches a z-fast trie. Node j, from 1, is where sample j - 1 and sample j first
 * differ. The section of nodes has three numbers for each: how many bits its samples share, and how
 * far its samples reach to the left and to the right. Node 0 holds the root's number and the bits
 * of a fingerprint instead.
 */
#include "text_index/occurrences/zfast_trie.h"

#include <stdlib.h>

/* The base is fixed, so that equal input gives an equal image. A collision costs only time. */
#define TRIE_BASE UINT64_C(0x0B5AD4ECEDA1CE2B)

enum {
    KEY_BITS = 8 * KEY_BYTES,
    NODE_EXTENT = 0,
    NODE_LEFT = 1,
    NODE_RIGHT = 2,
    NODE_FIELDS = 3,
    /* A slot of another handle passes for this one once in 1,024 times. */
    SIGNATURE_BITS = 10,
    /* Bounds a search in a table that damage has filled. A node further away is left out. */
    MOST_PROBES = 64,
    /* A search reads a few scattered slots, so chunks are small. */
    CHUNK_SHIFT = 10
};

/* The number in (low, high] with the most trailing zeros. */
static uint64_t fattest(uint64_t low, uint64_t high)
{
    return high & (UINT64_MAX << bit_width((low ^ high) >> 1));
}

static uint64_t fingerprint_mask(uint64_t bits)
{
    return bits == 0 || bits > 60 ? UINT64_MAX : power_of_two((uint32_t)bits) - 1;
}

/* Hashes the first `bits` bits of a key, given the fingerprint of its whole bytes. */
static uint64_t handle_hash(uint64_t fingerprint, const uint8_t *key, uint64_t bits, uint64_t mask)
{
    const uint64_t partial = bits % 8 == 0 ? 0 : (uint64_t)key[bits / 8] >> (8 - bits % 8);
    return mix(mix(fingerprint & mask) + (bits << 8 | partial));
}

static uint64_t signature(uint64_t hash)
{
    return hash >> (64 - SIGNATURE_BITS);
}

static uint64_t shared_bits(const uint8_t *first, const uint8_t *second)
{
    const size_t bytes = common_prefix(first, second, KEY_BYTES, false);
    return bytes == KEY_BYTES ? KEY_BITS
                              : 8 * bytes + 8 - bit_width((uint64_t)(first[bytes] ^ second[bytes]));
}

static void find_nodes(uint64_t samples, key_reader read, const void *context, uint64_t *nodes)
{
    uint8_t keys[2][KEY_BYTES];
    for (uint64_t node = 0; node < samples; node++) {
        read(context, node * TRIE_SAMPLE, keys[node % 2]);
        if (node > 0)
            nodes[node * NODE_FIELDS + NODE_EXTENT] = shared_bits(keys[0], keys[1]);
    }
    /* Each walk jumps over whole subtrees, so both sweeps are linear. */
    for (uint64_t node = 1; node < samples; node++) {
        uint64_t first = node - 1;
        while (first > 0 && nodes[first * NODE_FIELDS] >= nodes[node * NODE_FIELDS])
            first -= nodes[first * NODE_FIELDS + NODE_LEFT];
        nodes[node * NODE_FIELDS + NODE_LEFT] = node - first;
    }
    for (uint64_t node = samples; node-- > 1;) {
        uint64_t end = node + 1;
        while (end < samples && nodes[end * NODE_FIELDS] >= nodes[node * NODE_FIELDS])
            end += nodes[end * NODE_FIELDS + NODE_RIGHT];
        nodes[node * NODE_FIELDS + NODE_RIGHT] = end - node;
    }
}

static void insert(uint64_t *slots, uint64_t slot_count, uint64_t hash, uint64_t node)
{
    for (uint64_t probe = 0; probe < MOST_PROBES; probe++) {
        uint64_t *slot = &slots[(hash % slot_count + probe) % slot_count];
        if (*slot == 0) {
            *slot = node << SIGNATURE_BITS | signature(hash);
            return;
        }
    }
}

static void fill_slots(uint64_t samples, key_reader read, const void *context, uint64_t *nodes,
                       uint64_t *slots, uint64_t slot_count)
{
    struct karp_rabin function;
    karp_rabin_start(&function, TRIE_BASE);
    for (uint64_t node = 1; node < samples; node++) {
        uint64_t *fields = nodes + node * NODE_FIELDS;
        if (fields[NODE_EXTENT] == KEY_BITS)
            continue;
        const uint64_t first = node - fields[NODE_LEFT];
        const uint64_t end = node + fields[NODE_RIGHT];
        if (first == 0 && end == samples) {
            nodes[0] = node;
            continue;
        }
        const uint64_t parent_extent = maximum(first == 0 ? 0 : nodes[first * NODE_FIELDS],
                                               end == samples ? 0 : nodes[end * NODE_FIELDS]);
        const uint64_t handle = fattest(parent_extent, fields[NODE_EXTENT]);
        uint8_t key[KEY_BYTES];
        read(context, node * TRIE_SAMPLE, key);
        insert(slots, slot_count,
               handle_hash(karp_rabin_extend(&function, 0, key, handle / 8), key, handle,
                           fingerprint_mask(nodes[1])),
               node);
    }
}

bool zfast_trie_write(uint64_t count, key_reader read, const void *context,
                      uint32_t fingerprint_bits, struct trie_names names, struct writer *writer,
                      gammafs_error *error)
{
    const uint64_t samples = maximum(1, divide_up(count, TRIE_SAMPLE));
    const uint64_t slot_count = samples + samples / 3;
    uint64_t *nodes = allocate_zeroed(samples * NODE_FIELDS, sizeof *nodes, error);
    uint64_t *slots = allocate_zeroed(slot_count, sizeof *slots, error);
    bool written = nodes != NULL && slots != NULL;
    if (written && samples > 1) {
        nodes[1] = fingerprint_bits;
        find_nodes(samples, read, context, nodes);
        fill_slots(samples, read, context, nodes, slots, slot_count);
    }
    written = written &&
              writer_numbers(writer, names.slots, slots, slot_count, CHUNK_SHIFT, error) &&
              writer_numbers(writer, names.nodes, nodes, samples * NODE_FIELDS, CHUNK_SHIFT, error);
    free(nodes);
    free(slots);
    return written;
}

bool zfast_trie_open(struct zfast_trie *trie, struct section_group sections,
                     struct trie_names names, gammafs_error *error)
{
    karp_rabin_start(&trie->function, TRIE_BASE);
    return group_numbers(sections, names.slots, &trie->slots, error) &&
           group_numbers(sections, names.nodes, &trie->nodes, error) &&
           ((trie->slots.count > 0 && trie->nodes.count >= NODE_FIELDS) ||
            fail_damaged(error, sections.container, "a trie has no table"));
}

static uint64_t field(const struct zfast_trie *trie, uint64_t node, uint64_t which,
                      gammafs_error *error)
{
    /* A wrong node only makes a poor proposal. */
    const uint64_t index = node * NODE_FIELDS + which;
    return index < trie->nodes.count ? column_get(&trie->nodes, index, error) : 0;
}

/* A node that may have this handle, or 0. */
static uint64_t look_up(const struct zfast_trie *trie, uint64_t hash, uint64_t handle,
                        gammafs_error *error)
{
    uint64_t slot = hash % trie->slots.count;
    for (uint64_t probe = 0; probe < MOST_PROBES; probe++) {
        const uint64_t entry = column_get(&trie->slots, slot, error);
        const uint64_t node = entry >> SIGNATURE_BITS;
        if (entry == 0 || (entry % power_of_two(SIGNATURE_BITS) == signature(hash) &&
                           field(trie, node, NODE_EXTENT, error) >= handle))
            return node;
        slot = slot + 1 == trie->slots.count ? 0 : slot + 1;
    }
    return 0;
}

/* The fat binary search: the deepest node whose handle starts the key. */
static uint64_t search(const struct zfast_trie *trie, uint64_t node, const uint8_t *key,
                       size_t length, gammafs_error *error)
{
    const uint64_t mask = fingerprint_mask(column_get(&trie->nodes, 1, error));
    uint64_t known = 0; /* the fingerprint of the first `known_bytes` bytes */
    size_t known_bytes = 0;
    uint64_t low = field(trie, node, NODE_EXTENT, error);
    for (uint64_t high = 8 * length; low < high;) {
        const uint64_t handle = fattest(low, high);
        const uint64_t fingerprint =
            karp_rabin_extend(&trie->function, known, key + known_bytes, handle / 8 - known_bytes);
        const uint64_t found =
            look_up(trie, handle_hash(fingerprint, key, handle, mask), handle, error);
        if (found == 0) {
            high = handle - 1;
            continue;
        }
        node = found;
        low = maximum(handle, field(trie, node, NODE_EXTENT, error));
        known = fingerprint;
        known_bytes = handle / 8;
    }
    return node;
}

/* The samples at both ends of [first, end), then their neighbours outside it. */
static size_t enclose(uint64_t first, uint64_t end, uint64_t *pivots)
{
    pivots[0] = first * TRIE_SAMPLE;
    pivots[1] = (end - 1) * TRIE_SAMPLE;
    pivots[2] = (first - 1) * TRIE_SAMPLE;
    pivots[3] = end * TRIE_SAMPLE;
    return 4;
}

size_t zfast_trie_pivots(const struct zfast_trie *trie, const uint8_t *key, size_t length,
                         uint64_t pivots[TRIE_PIVOTS], gammafs_error *error)
{
    const uint64_t root = column_get(&trie->nodes, 0, error);
    if (root == 0)
        return 0;
    const uint64_t node = search(trie, root, key, length, error);
    const uint64_t extent = field(trie, node, NODE_EXTENT, error);
    const uint64_t first = node - field(trie, node, NODE_LEFT, error);
    const uint64_t end = node + field(trie, node, NODE_RIGHT, error);
    /* The key leaves the trie at this node, or at the child that its next bit chooses. */
    size_t count = 0;
    if (extent < 8 * length)
        count = (key[extent / 8] << extent % 8 & 0x80) == 0 ? enclose(first, node, pivots)
                                                            : enclose(node, end, pivots);
    return count + enclose(first, end, pivots + count);
}
