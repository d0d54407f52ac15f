/* Searches the order of each layer. A layer that stores no order is sorted when the index opens. */
#include "content/hash_index.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    HASH_CHUNK_SHIFT = 11,
    /* Fewer hashes are sorted in about a millisecond, which is not worth two bytes for each. */
    LEAST_STORED_ORDER = 1 << 15,
    /* Interpolation takes about six probes. After these, a search bisects. */
    MOST_GUESSES = 12
};

/* The places of a layer's hashes, counted from `first`, by hash and then by place. */
struct layer_order {
    uint64_t first;
    uint64_t count;
    struct column stored;
    uint64_t *sorted; /* NULL if the order is stored */
};

struct hash_index {
    struct column hashes;
    uint64_t mask;
    uint32_t layer_count;
    struct layer_order layers[FORMAT_MAX_LAYERS];
};

static bool open_hashes(struct container *container, const struct hash_table *table,
                        struct column *hashes, gammafs_error *error)
{
    const struct section_group sections = {container, ""};
    *hashes = (struct column){0};
    return container == NULL || !group_has_section(sections, table->hashes) ||
           group_numbers(sections, table->hashes, hashes, error);
}

/* The order of a range of the column that is followed by `more`. NULL on failure. */
static uint64_t *sort_hashes(const struct column *hashes, struct interval range,
                             const struct numbers *more, uint64_t mask, gammafs_error *error)
{
    const uint64_t stored = range.end - range.start;
    const uint64_t count = stored + more->count;
    uint64_t *keys = allocate(count, sizeof *keys, error);
    uint64_t *order = allocate(count, sizeof *order, error);
    for (uint64_t place = 0; place < count && !failed(error); place++) {
        keys[place] = mask & (place < stored ? column_get(hashes, range.start + place, error)
                                             : more->values[place - stored]);
        order[place] = place;
    }
    const bool sorted = !failed(error) && numbers_sort_pairs(keys, order, count, error);
    free(keys);
    if (sorted)
        return order;
    free(order);
    return NULL;
}

static bool open_layer(struct hash_index *index, const struct hash_table *table, uint32_t number,
                       gammafs_error *error)
{
    struct container *container = index->hashes.container;
    const struct section_group sections = container_layer(container, number);
    const struct interval range = {container_values_before(&index->hashes, number),
                                   container_values_before(&index->hashes, number + 1)};
    if (range.start == range.end)
        return true;
    struct layer_order *layer = &index->layers[index->layer_count++];
    *layer = (struct layer_order){.first = range.start, .count = range.end - range.start};
    if (group_has_section(sections, table->order))
        return group_numbers(sections, table->order, &layer->stored, error) &&
               (layer->stored.count == layer->count ||
                fail_damaged(error, container, "an order of hashes has the wrong length"));
    layer->sorted = sort_hashes(&index->hashes, range, &(struct numbers){0}, index->mask, error);
    return layer->sorted != NULL;
}

struct hash_index *hash_index_open(struct container *container, const struct hash_table *table,
                                   gammafs_error *error)
{
    struct hash_index *index = allocate_zeroed(1, sizeof *index, error);
    if (index == NULL)
        return NULL;
    index->mask = table->mask;
    bool opened = open_hashes(container, table, &index->hashes, error);
    for (uint32_t layer = 0;
         opened && index->hashes.count > 0 && layer < container_layer_count(container); layer++)
        opened = open_layer(index, table, layer, error);
    if (opened)
        return index;
    hash_index_close(index);
    return NULL;
}

void hash_index_close(struct hash_index *index)
{
    for (uint32_t layer = 0; index != NULL && layer < index->layer_count; layer++)
        free(index->layers[layer].sorted);
    free(index);
}

static uint64_t place_at(const struct layer_order *layer, uint64_t rank, gammafs_error *error)
{
    return layer->first +
           (layer->sorted != NULL ? layer->sorted[rank] : column_get(&layer->stored, rank, error));
}

static uint64_t hash_at(const struct hash_index *index, const struct layer_order *layer,
                        uint64_t rank, gammafs_error *error)
{
    return column_get(&index->hashes, place_at(layer, rank, error), error) & index->mask;
}

/* The rank of the first hash that is not less. Hashes are spread evenly, unless they are crafted.
 */
static uint64_t first_rank(const struct hash_index *index, const struct layer_order *layer,
                           uint64_t hash, gammafs_error *error)
{
    struct interval ranks = {0, layer->count};
    struct interval hashes = {0, index->mask};
    for (uint32_t probe = 0; ranks.start < ranks.end; probe++) {
        const uint64_t count = ranks.end - ranks.start;
        const double share = probe < MOST_GUESSES ? (double)(hash - hashes.start) /
                                                        ((double)(hashes.end - hashes.start) + 1)
                                                  : 0.5;
        const uint64_t rank = ranks.start + minimum((uint64_t)(share * (double)count), count - 1);
        const uint64_t found = hash_at(index, layer, rank, error);
        if (found < hash) {
            ranks.start = rank + 1;
            hashes.start = found;
        } else {
            ranks.end = rank;
            hashes.end = found;
        }
    }
    return ranks.start;
}

bool hash_index_find(const struct hash_index *index, uint64_t hash, size_t most,
                     struct numbers *found, gammafs_error *error)
{
    hash &= index->mask;
    for (uint32_t number = 0; number < index->layer_count && found->count < most; number++) {
        const struct layer_order *layer = &index->layers[number];
        for (uint64_t rank = first_rank(index, layer, hash, error);
             rank < layer->count && found->count < most && !failed(error) &&
             hash_at(index, layer, rank, error) == hash;
             rank++)
            numbers_push(found, place_at(layer, rank, error), error);
    }
    return !failed(error);
}

static bool is_sorted(const struct hash_index *index, const struct layer_order *layer,
                      gammafs_error *error)
{
    uint64_t last_hash = 0;
    uint64_t last_place = 0;
    for (uint64_t rank = 0; rank < layer->count; rank++) {
        const uint64_t place = place_at(layer, rank, error);
        const uint64_t hash = hash_at(index, layer, rank, error);
        if (place - layer->first >= layer->count ||
            (rank > 0 && (hash < last_hash || (hash == last_hash && place <= last_place))))
            return false;
        last_hash = hash;
        last_place = place;
    }
    return true;
}

bool hash_index_verify(struct container *container, const struct hash_table *table,
                       gammafs_error *error)
{
    struct hash_index *index = hash_index_open(container, table, error);
    for (uint32_t layer = 0; index != NULL && layer < index->layer_count; layer++)
        if (!is_sorted(index, &index->layers[layer], error))
            fail_damaged(error, container, "an order of hashes does not sort them");
    hash_index_close(index);
    return !failed(error);
}

bool hash_index_write(const struct hash_table *table, struct layer_base base,
                      const struct numbers *hashes, struct writer *writer, gammafs_error *error)
{
    struct column earlier;
    if (!open_hashes(base.container, table, &earlier, error) ||
        !writer_extend_numbers(writer, table->hashes, hashes->values, hashes->count,
                               HASH_CHUNK_SHIFT, error))
        return false;
    const struct interval merged = {
        earlier.count == 0 ? 0 : container_values_before(&earlier, base.kept_layers),
        earlier.count};
    const uint64_t count = merged.end - merged.start + hashes->count;
    if (count < LEAST_STORED_ORDER)
        return true;
    uint64_t *order = sort_hashes(&earlier, merged, hashes, table->mask, error);
    const bool written = order != NULL && writer_numbers(writer, table->order, order, count,
                                                         HASH_CHUNK_SHIFT, error);
    free(order);
    return written;
}
