/* Finds the contents that have a hash. A hash only proposes: the caller compares the bytes. */
#ifndef GAMMAFS_CONTENT_HASH_INDEX_H
#define GAMMAFS_CONTENT_HASH_INDEX_H

#include "content/contents.h"

struct hash_index;

/* `contents` must outlive the index, which any thread may then ask. NULL on failure. */
struct hash_index *hash_index_open(const struct contents *contents, gammafs_error *error);
void hash_index_close(struct hash_index *index);

/* Appends the contents with this hash to `found`, until it has `most` numbers. */
bool hash_index_find(const struct hash_index *index, uint64_t hash, size_t most,
                     struct numbers *found, gammafs_error *error);

#endif
