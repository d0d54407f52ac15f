/* Puts the entries and the contents of an image back into a collection. */
#include "pack/reload.h"

#include "catalog/catalog.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

struct entry_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    /* Of each directory; for hard links, of the first that stays, under the inode's number. */
    uint32_t *nodes;
    struct xattr *xattrs;
    size_t xattr_capacity;
};

static bool load_attributes(struct entry_loader *loader, gammafs_entry entry,
                            const gammafs_stat *stat, struct attributes *attributes,
                            gammafs_error *error)
{
    const gammafs_image *image = loader->image;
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
        .content = catalog_content(image->catalog, entry, error),
        .xattrs = loader->xattrs,
        .xattr_count = stat->xattrs,
    };
    for (uint32_t index = 0; index < stat->xattrs && !failed(error); index++)
        gammafs_get_xattr(image, entry, index, &loader->xattrs[index].name,
                          &loader->xattrs[index].value, error);
    if (S_ISLNK(stat->mode) && !failed(error))
        gammafs_get_link_target(image, entry, &attributes->link_target, error);
    return !failed(error);
}

static bool load_entry(struct entry_loader *loader, gammafs_entry entry, gammafs_error *error)
{
    struct collection *collection = loader->collection;
    gammafs_stat stat;
    gammafs_bytes name;
    struct attributes attributes;
    if (gammafs_get_stat(loader->image, entry, &stat, error) != GAMMAFS_OK ||
        !catalog_name(loader->image->catalog, entry, &name, error) ||
        !load_attributes(loader, entry, &stat, &attributes, error))
        return false;
    if (entry == GAMMAFS_ROOT)
        return collection_update(collection, COLLECTION_ROOT, &attributes, error);
    const collection_node parent = loader->nodes[stat.parent];
    if (collection_find(collection, parent, name) != COLLECTION_NO_NODE)
        return fail_damaged(error, loader->image->container, "a directory has a name twice");
    collection_node node = loader->nodes[stat.inode];
    if (node != 0)
        return collection_link(collection, parent, name, node, error);
    if (!collection_put(collection, parent, name, &attributes, &node, error))
        return false;
    loader->nodes[stat.inode] = (uint32_t)node;
    return true;
}

bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error)
{
    gammafs_info info;
    catalog_describe(image->catalog, &info);
    struct entry_loader loader = {.collection = collection,
                                  .image = image,
                                  .nodes = allocate_zeroed(info.entries, sizeof(uint32_t), error)};
    size_t next = 0;
    for (gammafs_entry entry = 0; loader.nodes != NULL && entry < info.entries && !failed(error);) {
        while (next < removed->count && removed->values[next] < entry)
            next++;
        if (next < removed->count && removed->values[next] == entry)
            entry = catalog_subtree_end(image->catalog, entry, error);
        else
            load_entry(&loader, entry++, error);
    }
    free(loader.nodes);
    free(loader.xattrs);
    return !failed(error);
}

struct content_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    const struct job *job;
    uint64_t *spooled; /* for each content of the image; CONTENT_NONE where nothing holds it */
};

struct image_reader {
    const struct gammafs_image *image;
    struct content content;
    uint64_t offset;
};

static bool read_from_image(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                            gammafs_error *error)
{
    struct image_reader *reader = context;
    const uint64_t offset = reader->offset;
    *received = minimum(capacity, reader->content.size - offset);
    reader->offset += *received;
    return *received == 0 ||
           content_read(reader->image->contents, &reader->content, offset, *received, bytes, error);
}

static bool load_content(void *context, uint64_t number, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct content_loader *loader = context;
    const struct contents *contents = loader->image->contents;
    struct image_reader reader = {.image = loader->image};
    uint64_t *spooled = &loader->spooled[number];
    if (*spooled == CONTENT_NONE)
        return true;
    job_progress(loader->job, "unpacking", number, contents_count(contents));
    return content_get(contents, number, &reader.content, error) &&
           collection_store_stream(loader->collection, read_from_image, &reader, spooled, error) &&
           (spool_describe(loader->collection->spool, *spooled).hash ==
                content_hash(contents, number, error) ||
            fail_damaged(error, loader->image->container, "a file differs from its hash"));
}

bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     const struct job *job, gammafs_error *error)
{
    const uint64_t count = contents_count(image->contents);
    struct content_loader loader = {collection, image, job,
                                    allocate(count, sizeof(uint64_t), error)};
    if (loader.spooled == NULL)
        return false;
    for (uint64_t number = 0; number < count; number++)
        loader.spooled[number] = CONTENT_NONE;
    for (size_t inode = 0; inode < collection->inode_count; inode++)
        if (collection->inodes[inode].attributes.content < count)
            loader.spooled[collection->inodes[inode].attributes.content] = 0;
    spool_forget(collection->spool);
    const bool loaded = job_run(job, count, load_content, &loader, error);
    for (size_t inode = 0; loaded && inode < collection->inode_count; inode++) {
        uint64_t *content = &collection->inodes[inode].attributes.content;
        if (*content < count)
            *content = loader.spooled[*content];
    }
    free(loader.spooled);
    return loaded;
}
