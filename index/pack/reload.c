/* Puts the entries and the contents of an image back into a collection. */
#include "pack/reload.h"

#include "catalog/snapshots.h"
#include "collection/image_trees.h"
#include "support/bits.h"
#include "support/dictionary.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- Entries ---- */

enum link_field {
    LINK_FIRST_NODE,
    LINK_OLD_COUNT,
    LINK_BATCH, /* where the values of its child of the root start among the past batches */
    LINK_FIELDS
};

struct entry_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    struct tree_copy trees;
    const struct numbers *removed;
    size_t next_removed;
    bool keeps_batches; /* otherwise a child of the root is new, and is opened to take more */
    struct dictionary first_links; /* for an inode with hard links, its first node that stays */
    struct numbers links;          /* the fields of each hard link that stays, if any entry goes */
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
    if (cursor->depth == 0) {
        loader->depth = 0;
        return collection_annex(collection, node, error);
    }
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
    const uint64_t link[LINK_FIELDS] = {
        [LINK_FIRST_NODE] = first != COLLECTION_NO_NODE ? first : *node,
        [LINK_OLD_COUNT] = stat->links,
        [LINK_BATCH] = collection->past.batches.count - BATCH_COLUMNS};
    if (has_links && loader->removed->count > 0 && collection->past.batches.count > 0 &&
        !numbers_append(&loader->links, link, LINK_FIELDS, error))
        return false;
    return collection_node_count(collection) > nodes ||
           fail_damaged(error, loader->image->container, "a directory has a name twice");
}

/* The first entry from `entry` on that is to be left out. */
static gammafs_entry next_removed(struct entry_loader *loader, gammafs_entry entry)
{
    const struct numbers *removed = loader->removed;
    while (loader->next_removed < removed->count && removed->values[loader->next_removed] < entry)
        loader->next_removed++;
    return loader->next_removed < removed->count ? removed->values[loader->next_removed]
                                                 : UINT64_MAX;
}

static bool keep_batch(struct entry_loader *loader, const struct cursor *cursor, bool is_changed,
                       gammafs_error *error)
{
    struct catalog_past *past = &loader->collection->past;
    gammafs_snapshot_info info;
    gammafs_bytes name;
    if (!cursor_snapshot_info(cursor, &info, error) || !cursor_name(cursor, &name, error))
        return false;
    const uint64_t batch[BATCH_COLUMNS] = {
        [BATCH_SERIAL] = is_changed ? 0 : info.serial,
        [BATCH_ORIGIN] = info.origin,
        [BATCH_TIME] =
            info.time == cursor_mtime_seconds(cursor, error) ? 0 : 1 + zigzag((uint64_t)info.time),
        [BATCH_COST] = info.cost_bytes};
    return dictionary_add(&past->snapshots, name.bytes, name.length, past->batches.count, error) &&
           numbers_append(&past->batches, batch, BATCH_COLUMNS, error);
}

/*
 * Makes the directory an anchor, so that its subtree stays shared. That cannot be if a hard link
 * may lead into or out of the subtree, since the links are counted anew from the nodes.
 */
static bool try_anchor(struct entry_loader *loader, const struct cursor *cursor,
                       struct attributes *attributes, gammafs_error *error)
{
    if (!tree_copy_directory(&loader->trees, cursor, attributes, error))
        return false;
    const uint32_t rows = attributes->tree_rows;
    if (rows != 0 && loader->collection->trees.row_extents[rows - 1].has_links &&
        (cursor->depth > 1 || cursor_links_leave(cursor, error)))
        attributes->tree = attributes->tree_rows = 0;
    return !failed(error);
}

/* Loads `*entry`, and moves on to the next entry that needs a node. */
static bool load_entry(struct entry_loader *loader, gammafs_entry *entry, gammafs_error *error)
{
    const struct catalog *catalog = loader->image->catalog;
    const gammafs_entry removed = next_removed(loader, *entry);
    struct cursor cursor;
    gammafs_stat stat;
    struct attributes attributes;
    if (!cursor_open(&cursor, catalog, *entry, error))
        return false;
    *entry = cursor.end;
    if (removed == cursor.entry)
        return true;
    const bool is_in_tree = cursor.depth > 0 && cursor.entry < catalog_entry_count(catalog);
    collection_node node = COLLECTION_ROOT;
    if (!cursor_stat(&cursor, &stat, error) ||
        !load_attributes(loader, &cursor, &stat, &attributes, error) ||
        (is_in_tree && cursor.depth == 1 && loader->keeps_batches &&
         !keep_batch(loader, &cursor, removed < cursor.end, error)) ||
        (is_in_tree && cursor.subtree != SUBTREE_NONE && removed >= cursor.end &&
         (cursor.depth > 1 || loader->keeps_batches) &&
         !try_anchor(loader, &cursor, &attributes, error)) ||
        !put_entry(loader, &cursor, &stat, &attributes, &node, error))
        return false;
    if (cursor.is_directory && attributes.tree == 0) {
        loader->directories[loader->depth].end = cursor.end;
        loader->directories[loader->depth++].node = node;
        *entry = cursor.entry + 1;
    }
    return true;
}

/*
 * A child of the root changes when one of its files loses a hard link in another child: the file
 * has another link count, and may have another inode. So that child gives up its serial too.
 */
static bool renew_unlinked(const struct entry_loader *loader, gammafs_error *error)
{
    if (loader->links.count == 0)
        return true;
    struct collection *collection = loader->collection;
    const uint64_t *end = loader->links.values + loader->links.count;
    uint32_t *counts = allocate_zeroed(collection_node_count(collection), sizeof *counts, error);
    if (counts == NULL)
        return false;
    for (const uint64_t *link = loader->links.values; link < end; link += LINK_FIELDS)
        counts[link[LINK_FIRST_NODE]]++;
    for (const uint64_t *link = loader->links.values; link < end; link += LINK_FIELDS)
        if (counts[link[LINK_FIRST_NODE]] != link[LINK_OLD_COUNT])
            collection->past.batches.values[link[LINK_BATCH] + BATCH_SERIAL] = 0;
    free(counts);
    return true;
}

/* Each range starts with a child of the root, or with the root. */
static bool load_ranges(struct entry_loader loader, const struct entry_range *ranges, size_t count,
                        gammafs_error *error)
{
    loader.trees =
        (struct tree_copy){.collection = loader.collection, .catalog = loader.image->catalog};
    loader.directories = allocate_zeroed(GAMMAFS_MAX_DEPTH + 2, sizeof *loader.directories, error);
    bool going = loader.directories != NULL;
    if (going)
        loader.directories[loader.depth++].end = UINT64_MAX;
    for (const struct entry_range *range = ranges; going && range < ranges + count; range++)
        for (gammafs_entry entry = range->first; going && entry < range->end;)
            going = load_entry(&loader, &entry, error);
    going = going && renew_unlinked(&loader, error);
    tree_copy_free(&loader.trees);
    numbers_free(&loader.links);
    dictionary_free(&loader.first_links);
    free(loader.directories);
    free(loader.xattrs);
    return going;
}

bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    struct cursor root;
    struct cursor annex;
    if (!cursor_open(&root, catalog, GAMMAFS_ROOT, error) ||
        !cursor_open_annex(&annex, catalog, error))
        return false;
    collection->past.last_serial = catalog_can_be_edited(catalog)
                                       ? catalog_summary(catalog, SUMMARY_LAST_SERIAL)
                                       : root.children;
    collection->past.erasures = catalog_summary(catalog, SUMMARY_ERASURES);
    collection->past.flags = catalog_summary(catalog, SUMMARY_FLAGS);
    const struct entry_range all = {GAMMAFS_ROOT, annex.children > 0 ? annex.end : root.end};
    return load_ranges(
        (struct entry_loader){collection, image, .removed = removed, .keeps_batches = true}, &all,
        1, error);
}

bool reload_child(struct collection *collection, const struct gammafs_image *image,
                  gammafs_entry entry, gammafs_error *error)
{
    struct cursor cursor;
    if (!cursor_open(&cursor, image->catalog, entry, error))
        return false;
    const struct entry_range range = {entry, entry == GAMMAFS_ROOT ? entry + 1 : cursor.end};
    return load_ranges((struct entry_loader){collection, image, .removed = &(struct numbers){0}},
                       &range, 1, error);
}

/* ---- Hard links between the children of the root ---- */

/* Keeps in the list only the children that have such links. */
static bool list_linked(const struct catalog *catalog, struct snapshots *linked,
                        gammafs_error *error)
{
    if (!snapshots_list(catalog, GAMMAFS_ROOT, linked, error))
        return false;
    size_t count = 0;
    struct cursor cursor;
    for (size_t index = 0; index < linked->count && !failed(error); index++)
        if (cursor_open(&cursor, catalog, linked->items[index].entries.first, error) &&
            cursor_links_leave(&cursor, error))
            linked->items[count++] = linked->items[index];
    linked->count = count;
    return !failed(error);
}

static bool is_disturbed(const struct collection *collection, const struct snapshots *linked,
                         const struct numbers *dropped)
{
    const struct snapshot *first = linked->items;
    const struct snapshot *last = first + linked->count - 1;
    bool disturbed = false;
    for (size_t index = 0; index < dropped->count; index++)
        disturbed |= dropped->values[index] >= first->entries.first &&
                     dropped->values[index] < last->entries.end;
    for (uint32_t child = collection_first_child(collection, COLLECTION_ROOT); child != 0;
         child = collection->nodes[child].next_sibling)
        disturbed |= catalog_compare_names(collection_name(collection, child), first->name) > 0 &&
                     catalog_compare_names(collection_name(collection, child), last->name) < 0;
    return disturbed;
}

static bool reload_linked(struct collection *collection, const struct gammafs_image *image,
                          const struct snapshots *linked, struct numbers *dropped,
                          gammafs_error *error)
{
    struct entry_range *ranges = allocate(linked->count, sizeof *ranges, error);
    if (ranges == NULL)
        return false;
    struct entry_loader loader = {collection, image, .removed = dropped, .keeps_batches = true};
    size_t count = 0;
    for (size_t index = 0; index < linked->count; index++) {
        const struct entry_range entries = linked->items[index].entries;
        if (next_removed(&loader, entries.first) != entries.first)
            ranges[count++] = entries;
    }
    loader.next_removed = 0;
    bool going = load_ranges(loader, ranges, count, error);
    for (size_t index = 0; going && index < count; index++)
        going = numbers_push(dropped, ranges[index].first, error);
    free(ranges);
    return going && numbers_sort(dropped->values, dropped->count, error);
}

bool reload_disturbed_links(struct collection *collection, const struct gammafs_image *image,
                            struct numbers *dropped, gammafs_error *error)
{
    if ((catalog_summary(image->catalog, SUMMARY_FLAGS) & SUMMARY_FLAG_LINKED_SNAPSHOTS) == 0)
        return true;
    struct snapshots linked = {0};
    if (list_linked(image->catalog, &linked, error) && linked.count > 0 &&
        is_disturbed(collection, &linked, dropped))
        reload_linked(collection, image, &linked, dropped, error);
    snapshots_free(&linked);
    return !failed(error);
}

/* ---- Contents ---- */

struct content_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    const struct job *job;
    uint64_t *spooled; /* for each content; CONTENT_NONE where nothing holds it */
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
    return content < contents_count(loader->image->contents);
}

/* Notes that some file still has the content, and leaves its number as it is. */
static uint64_t mark_as_held(void *context, uint64_t content)
{
    const struct content_loader *loader = context;
    if (is_reloaded(loader, content))
        loader->spooled[content] = 0;
    return content;
}

static uint64_t number_in_spool(void *context, uint64_t content)
{
    const struct content_loader *loader = context;
    return is_reloaded(loader, content) ? loader->spooled[content] : content;
}

bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     const struct job *job, gammafs_error *error)
{
    const uint64_t count = contents_count(image->contents);
    if (count == 0)
        return true;
    struct content_loader loader = {collection, image, job,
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
