/* Puts the entries and the contents of an image back into a collection. */
#include "pack/reload.h"

#include "catalog/cursor.h"
#include "collection/image_trees.h"
#include "support/bits.h"
#include "support/dictionary.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- Entries ---- */

struct entry_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    uint32_t *trees;               /* the collection's tree for each identity of a subtree */
    struct dictionary first_links; /* for an inode with hard links, its first node that stays */
    struct {
        gammafs_entry end;
        collection_node node;
    } * directories; /* on the way to the current entry */
    size_t depth;
    struct xattr *xattrs;
    size_t xattr_capacity;
};

static bool load_attributes(struct entry_loader *loader, const struct cursor *cursor,
                            const gammafs_stat *stat, struct attributes *attributes,
                            gammafs_error *error)
{
    if (!reserve(&loader->xattrs, &loader->xattr_capacity, stat->xattrs, sizeof(struct xattr),
                 error))
        return false;
    *attributes = (struct attributes){
        .mode = stat->mode,
        .user = stat->user,
        .group = stat->group,
        .mtime_nanoseconds = stat->mtime_nanoseconds,
        .mtime_seconds = stat->mtime_seconds,
        .device = stat->device,
        .content = cursor_content(cursor, error),
        .xattrs = loader->xattrs,
        .xattr_count = stat->xattrs,
    };
    for (uint32_t index = 0; index < stat->xattrs && !failed(error); index++)
        cursor_xattr(cursor, index, &loader->xattrs[index].name, &loader->xattrs[index].value,
                     error);
    if (S_ISLNK(stat->mode) && !failed(error))
        cursor_link_target(cursor, &attributes->link_target, error);
    return !failed(error);
}

static bool put_entry(struct entry_loader *loader, const struct cursor *cursor,
                      const gammafs_stat *stat, const struct attributes *attributes,
                      collection_node *node, gammafs_error *error)
{
    struct collection *collection = loader->collection;
    gammafs_bytes name;
    if (cursor->entry == GAMMAFS_ROOT)
        return collection_update(collection, COLLECTION_ROOT, attributes, error);
    while (loader->directories[loader->depth - 1].end <= cursor->entry)
        loader->depth--;
    const collection_node parent = loader->directories[loader->depth - 1].node;
    const uint64_t nodes = collection_node_count(collection);
    const bool has_links =
        !cursor->is_directory && (stat->links > 1 || stat->inode != cursor->entry);
    const collection_node first = has_links
                                      ? dictionary_find(&loader->first_links, &stat->inode,
                                                        sizeof stat->inode, COLLECTION_NO_NODE)
                                      : COLLECTION_NO_NODE;
    if (!cursor_name(cursor, &name, error) ||
        !(first != COLLECTION_NO_NODE
              ? collection_link(collection, parent, name, first, error)
              : collection_put(collection, parent, name, attributes, node, error)) ||
        (has_links &&
         !dictionary_add(&loader->first_links, &stat->inode, sizeof stat->inode, *node, error)))
        return false;
    return collection_node_count(collection) > nodes ||
           fail_damaged(error, loader->image->container, "a directory has a name twice");
}

/*
 * Loads `*entry` and moves on. A subtree with an identity is taken whole, unless it holds
 * `removed`, which is the next entry to leave out.
 */
static bool load_entry(struct entry_loader *loader, gammafs_entry *entry, gammafs_entry removed,
                       gammafs_error *error)
{
    struct cursor cursor;
    gammafs_stat stat;
    struct attributes attributes;
    if (!cursor_open(&cursor, loader->image->catalog, *entry, error))
        return false;
    const bool is_whole = cursor.subtree != SUBTREE_NONE && removed >= cursor.end;
    *entry = is_whole || removed == cursor.entry ? cursor.end : cursor.entry + 1;
    if (removed == cursor.entry)
        return true;
    if (!cursor_stat(&cursor, &stat, error) ||
        !load_attributes(loader, &cursor, &stat, &attributes, error))
        return false;
    attributes.tree = is_whole ? loader->trees[cursor.subtree] : 0;
    collection_node node = COLLECTION_ROOT;
    if (!put_entry(loader, &cursor, &stat, &attributes, &node, error))
        return false;
    if (cursor.is_directory) {
        loader->directories[loader->depth].end = cursor.end;
        loader->directories[loader->depth++].node = node;
    }
    return true;
}

bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error)
{
    struct entry_loader loader = {
        .collection = collection,
        .image = image,
        .trees = image_trees_copy(collection, image, error),
        .directories = allocate_zeroed(GAMMAFS_MAX_DEPTH + 1, sizeof *loader.directories, error)};
    bool going = loader.trees != NULL && loader.directories != NULL;
    size_t next = 0;
    for (gammafs_entry entry = 0; going && entry < catalog_entry_count(image->catalog);) {
        while (next < removed->count && removed->values[next] < entry)
            next++;
        going = load_entry(&loader, &entry,
                           next < removed->count ? removed->values[next] : UINT64_MAX, error);
    }
    free(loader.trees);
    dictionary_free(&loader.first_links);
    free(loader.directories);
    free(loader.xattrs);
    return going;
}

/* ---- Contents ---- */

struct content_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    const struct job *job;
    uint64_t first;
    uint64_t *spooled; /* for each content from `first` on; CONTENT_NONE where nothing holds it */
};

struct image_reader {
    const struct gammafs_image *image;
    struct content content;
    uint64_t offset;
};

/* A hole that cannot be looked up is left to the read, which then says why. */
static uint64_t skip_hole(void *context)
{
    struct image_reader *reader = context;
    gammafs_error error;
    error_clear(&error);
    const uint64_t from = reader->offset;
    reader->offset = holes_skip(&reader->content.holes, from, &error);
    return reader->offset - from;
}

static bool read_from_image(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                            gammafs_error *error)
{
    struct image_reader *reader = context;
    const uint64_t offset = reader->offset;
    const uint64_t end = content_find_data(&reader->content, offset, error).end;
    if (failed(error))
        return false;
    *received = minimum(capacity, excess(end, offset));
    reader->offset += *received;
    return *received == 0 ||
           content_read(reader->image->contents, &reader->content, offset, *received, bytes, error);
}

struct image_origin {
    struct origin origin;
    const struct gammafs_image *image;
    uint64_t number;
};

static bool read_again(const struct origin *origin, uint64_t offset, size_t length, uint8_t *bytes,
                       gammafs_error *error)
{
    const struct image_origin *held = (const struct image_origin *)origin;
    struct content content;
    return content_get(held->image->contents, held->number, &content, error) &&
           content_read(held->image->contents, &content, offset, length, bytes, error);
}

static const char *image_name(const struct origin *origin)
{
    return container_name(((const struct image_origin *)origin)->image->container);
}

static bool check_hash(const struct content_loader *loader, const struct content *content,
                       uint64_t number, uint64_t spooled, gammafs_error *error)
{
    struct spool *spool = loader->collection->spool;
    const struct spooled copy = spool_describe(spool, spooled);
    uint64_t hash = copy.hash;
    return (content->holes.count > 0 || spool_hash_in_full(spool, &copy, &hash, error)) &&
           ((content_has_hash(loader->image->contents, number, hash, error) && !failed(error)) ||
            fail_damaged(error, loader->image->container, "a file differs from its hash"));
}

static bool load_content(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct content_loader *loader = context;
    const struct contents *contents = loader->image->contents;
    struct image_reader reader = {.image = loader->image};
    const uint64_t number = loader->first + index;
    uint64_t *spooled = &loader->spooled[index];
    if (*spooled == CONTENT_NONE)
        return true;
    job_progress(loader->job, "unpacking", index, contents_count(contents) - loader->first);
    struct spool *spool = loader->collection->spool;
    const struct image_origin found = {
        {sizeof found, read_again, image_name}, loader->image, number};
    return content_get(contents, number, &reader.content, error) &&
           spool_store_stream(spool, read_from_image, skip_hole, &reader,
                              spool_is_full(spool) ? &found.origin : NULL, spooled, error) &&
           check_hash(loader, &reader.content, number, *spooled, error);
}

static bool is_reloaded(const struct content_loader *loader, uint64_t content)
{
    return content >= loader->first && content < contents_count(loader->image->contents);
}

/* Notes that some file still has the content, and leaves its number as it is. */
static uint64_t mark_as_held(void *context, uint64_t content)
{
    const struct content_loader *loader = context;
    if (is_reloaded(loader, content))
        loader->spooled[content - loader->first] = 0;
    return content;
}

static uint64_t number_in_spool(void *context, uint64_t content)
{
    const struct content_loader *loader = context;
    return is_reloaded(loader, content) ? loader->spooled[content - loader->first] : content;
}

bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     uint64_t first, const struct job *job, gammafs_error *error)
{
    const uint64_t count = contents_count(image->contents) - first;
    if (count == 0)
        return true;
    struct content_loader loader = {collection, image, job, first,
                                    allocate(count, sizeof(uint64_t), error)};
    if (loader.spooled == NULL)
        return false;
    for (uint64_t number = 0; number < count; number++)
        loader.spooled[number] = CONTENT_NONE;
    spool_forget_base(collection->spool);
    const bool loaded = image_trees_renumber(collection, mark_as_held, &loader, error) &&
                        job_run(job, count, load_content, &loader, error) &&
                        image_trees_renumber(collection, number_in_spool, &loader, error);
    free(loader.spooled);
    return loaded;
}
