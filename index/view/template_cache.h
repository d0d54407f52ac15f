/* The templates that a search keeps, so that an equal file further on costs no work. */
#ifndef GAMMAFS_VIEW_TEMPLATE_CACHE_H
#define GAMMAFS_VIEW_TEMPLATE_CACHE_H

#include "content/contents.h"

struct cached_template {
    uint64_t hits;
    gammafs_entry last_file; /* that has its content */
    size_t length;
    uint8_t bytes[];
};

/* What is known of one content's hits. Zeroed means not searched yet. */
struct cache_entry {
    struct cached_template *kept;
    uint32_t batch_item; /* its number in the current batch plus 1, or 0 */
    bool without_hits;
};

struct template_cache {
    const struct contents *contents;
    struct cache_entry *entries; /* for each key of the file cursor */
    uint64_t count;
    uint64_t bytes; /* of all templates */
    uint64_t most_bytes;
};

/* Allocates `entries`, once `contents`, `count` and `most_bytes` are set. */
bool template_cache_start(struct template_cache *cache, gammafs_error *error);
void template_cache_free(struct template_cache *cache);

/* The last file that holds a content, or an entry past it. The root says that only one does. */
gammafs_entry template_cache_last_file(const struct template_cache *cache, uint64_t content,
                                       gammafs_error *error);
bool template_cache_has_room(const struct template_cache *cache, size_t template_length);
/* Keeps a copy of the template, if there is room. */
bool template_cache_keep(struct template_cache *cache, struct cache_entry *entry,
                         gammafs_entry last_file, gammafs_bytes fragments, uint64_t hits,
                         gammafs_error *error);
void template_cache_forget(struct template_cache *cache, struct cache_entry *entry);

#endif
