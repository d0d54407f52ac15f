/*
 * Finds values in a growing column of hashes. Each layer has the order of its own values, so a new
 * layer sorts only those.
 */
#ifndef GAMMAFS_CONTENT_HASH_INDEX_H
#define GAMMAFS_CONTENT_HASH_INDEX_H

#include "container/writer.h"

/* The sections of an index, and the bits of a hash that count. */
struct hash_table {
    const char *hashes;
    const char *order;
    uint64_t mask;
};

struct hash_index;

/* An image that lacks the column has an empty index. Any thread may ask it. NULL on failure. */
struct hash_index *hash_index_open(struct container *container, const struct hash_table *table,
                                   gammafs_error *error);
void hash_index_close(struct hash_index *index);

/* Appends the places in the column that have this hash to `found`, until it has `most` numbers. */
bool hash_index_find(const struct hash_index *index, uint64_t hash, size_t most,
                     struct numbers *found, gammafs_error *error);
/* Checks that each stored order sorts its layer. */
bool hash_index_verify(struct container *container, const struct hash_table *table,
                       gammafs_error *error);

/* What a new layer builds on. It takes in the layers of `container` from `kept_layers` on. */
struct layer_base {
    struct container *container; /* or NULL */
    uint32_t kept_layers;
};

static inline bool layer_base_has(struct layer_base base, const char *section)
{
    return base.container != NULL &&
           group_has_section((struct section_group){base.container, ""}, section);
}

/* Extends the column by `hashes`, and writes the order of the new layer. */
bool hash_index_write(const struct hash_table *table, struct layer_base base,
                      const struct numbers *hashes, struct writer *writer, gammafs_error *error);

#endif
