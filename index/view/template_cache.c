/* Keeps templates until the last file that has their content is printed. */
#include "view/template_cache.h"

#include "support/bits.h"

#include <stdlib.h>
#include <string.h>

bool template_cache_start(struct template_cache *cache, gammafs_error *error)
{
    cache->entries = allocate_zeroed(cache->count, sizeof *cache->entries, error);
    return cache->entries != NULL;
}

void template_cache_free(struct template_cache *cache)
{
    for (uint64_t index = 0; cache->bytes > 0; index++) {
        if (cache->entries[index].kept != NULL)
            template_cache_forget(cache, &cache->entries[index]);
    }
    free(cache->entries);
}

gammafs_entry template_cache_last_file(const struct template_cache *cache, uint64_t content,
                                       gammafs_error *error)
{
    uint64_t first = 0;
    uint64_t end = 0;
    const gammafs_entry shared_end = content_shared_end(cache->contents, content, error);
    if (!content_files(cache->contents, content, &first, &end, error) || first == end ||
        (end - first == 1 && shared_end == 0))
        return shared_end;
    return maximum(content_file(cache->contents, end - 1, error), shared_end);
}

bool template_cache_has_room(const struct template_cache *cache, size_t template_length)
{
    return cache->bytes + sizeof(struct cached_template) + template_length <= cache->most_bytes;
}

bool template_cache_keep(struct template_cache *cache, struct cache_entry *entry,
                         gammafs_entry last_file, gammafs_bytes fragments, uint64_t hits,
                         gammafs_error *error)
{
    if (!template_cache_has_room(cache, fragments.length))
        return true;
    entry->kept = allocate(1, sizeof(struct cached_template) + fragments.length, error);
    if (entry->kept == NULL)
        return false;
    *entry->kept = (struct cached_template){hits, last_file, fragments.length};
    if (fragments.length > 0)
        memcpy(entry->kept->bytes, fragments.bytes, fragments.length);
    cache->bytes += sizeof(struct cached_template) + fragments.length;
    return true;
}

void template_cache_forget(struct template_cache *cache, struct cache_entry *entry)
{
    cache->bytes -= sizeof(struct cached_template) + entry->kept->length;
    free(entry->kept);
    entry->kept = NULL;
}
