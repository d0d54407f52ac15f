/* Sorts the contents by their hashes, and looks a hash up by bisection. */
#include "content/hash_index.h"

#include <stdlib.h>

struct hash_index {
    const struct contents *contents;
    struct numbers order; /* of the contents, by hash */
};

/* Sorts `order`, a list of contents, by their hashes. */
static bool sort_by_hash(const struct contents *contents, struct numbers *order,
                         gammafs_error *error)
{
    uint64_t *hashes = allocate(order->count, sizeof *hashes, error);
    for (size_t place = 0; place < order->count && !failed(error); place++)
        hashes[place] = content_hash(contents, order->values[place], error);
    const bool sorted =
        !failed(error) && numbers_sort_pairs(hashes, order->values, order->count, error);
    free(hashes);
    return sorted;
}

struct hash_index *hash_index_open(const struct contents *contents, gammafs_error *error)
{
    struct hash_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    index->contents = contents;
    for (uint64_t number = 0; number < contents_count(contents) && !failed(error); number++)
        numbers_push(&index->order, number, error);
    if (!failed(error) && sort_by_hash(contents, &index->order, error))
        return index;
    hash_index_close(index);
    return NULL;
}

void hash_index_close(struct hash_index *index)
{
    if (index == NULL)
        return;
    numbers_free(&index->order);
    free(index);
}

bool hash_index_find(const struct hash_index *index, uint64_t hash, size_t most,
                     struct numbers *found, gammafs_error *error)
{
    const struct numbers *order = &index->order;
    size_t low = 0;
    for (size_t high = order->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (content_hash(index->contents, order->values[middle], error) < hash)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < order->count && found->count < most && !failed(error) &&
           content_hash(index->contents, order->values[low], error) == hash;
         low++)
        numbers_push(found, order->values[low], error);
    return !failed(error);
}
