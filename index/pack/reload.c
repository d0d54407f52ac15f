/* Puts the entries and the contents of an image back into a collection. */
#include "pack/reload.h"

#include "catalog/reader.h"
#include "image/attributes.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

struct entry_loader {
    struct collection *collection;
    const struct gammafs_image *image;
    uint32_t *pieces; /* the collection's number for each of the image's */
    uint32_t *linked; /* for the row of a hard link's inode, the node of the first that stays */
    struct {
        gammafs_entry end;
        collection_node node;
    } * directories; /* on the way to the current entry */
    size_t depth;
    struct xattr *xattrs;
    size_t xattr_capacity;
};

/* `names` has, for each name of the image, 1 plus the collection's number once that is known. */
static bool load_slot(const struct entry_loader *loader, uint32_t *names, uint64_t name,
                      struct slot slot, struct tree_slot *loaded, gammafs_error *error)
{
    const struct catalog *catalog = loader->image->catalog;
    gammafs_bytes bytes;
    uint64_t number = 0;
    if (names[name] == 0) {
        if (!catalog_name_at(catalog, name, &bytes, error) ||
            !collection_add_name(loader->collection, bytes, &number, error))
            return false;
        names[name] = (uint32_t)number + 1;
    }
    number = slot_has_piece(slot.kind) ? loader->pieces[slot.target] : slot.target;
    if (slot.kind == SLOT_SYMLINK && !(catalog_link_target(catalog, slot.target, &bytes, error) &&
                                       interner_add(&loader->collection->trees.link_targets,
                                                    bytes.bytes, bytes.length, &number, error)))
        return false;
    *loaded = tree_slot(names[name] - 1, slot.kind, number);
    return true;
}

/* They are taken over as they are, so they are checked first. */
static bool load_pieces(const struct entry_loader *loader, gammafs_error *error)
{
    const struct catalog *catalog = loader->image->catalog;
    uint32_t *names = allocate_zeroed(catalog->names.starts.count, sizeof *names, error);
    bool going = names != NULL &&
                 catalog_verify_pieces(catalog, contents_count(loader->image->contents), error);
    for (uint64_t number = 0; going && number < catalog_piece_count(catalog); number++) {
        struct piece piece;
        struct tree_slot slots[CATALOG_MAX_PIECE_SLOTS];
        going = piece_open(catalog, number, &piece, error);
        for (uint64_t index = 0; going && index < piece.slot_count; index++)
            going = load_slot(loader, names, piece_name(catalog, &piece, index, error),
                              piece_slot(catalog, &piece, index), &slots[index], error);
        going = going && shared_trees_add_piece(&loader->collection->trees,
                                                (struct tree_slots){slots, piece.slot_count},
                                                &loader->pieces[number], error);
    }
    free(names);
    return going;
}

static bool load_attributes(struct entry_loader *loader, const struct place *place,
                            const gammafs_stat *stat, struct attributes *attributes,
                            gammafs_error *error)
{
    const gammafs_image *image = loader->image;
    const gammafs_entry entry = place->entry;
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
        .content = place_content(image->catalog, place, error),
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

static bool put_entry(struct entry_loader *loader, const struct place *place,
                      const gammafs_stat *stat, const struct attributes *attributes,
                      collection_node *node, gammafs_error *error)
{
    struct collection *collection = loader->collection;
    const struct catalog *catalog = loader->image->catalog;
    gammafs_bytes name;
    if (place->entry == GAMMAFS_ROOT)
        return collection_update(collection, COLLECTION_ROOT, attributes, error);
    while (loader->directories[loader->depth - 1].end <= place->entry)
        loader->depth--;
    const collection_node parent = loader->directories[loader->depth - 1].node;
    const uint64_t nodes = collection_node_count(collection);
    uint32_t unshared = 0;
    uint32_t *first =
        place->is_shared ? &unshared : &loader->linked[catalog_rows_before(catalog, stat->inode)];
    if (!place_name(catalog, place, &name, error) ||
        !(*first != 0 ? collection_link(collection, parent, name, *first, error)
                      : collection_put(collection, parent, name, attributes, node, error)))
        return false;
    if (*first == 0)
        *first = (uint32_t)*node;
    return collection_node_count(collection) > nodes ||
           fail_damaged(error, loader->image->container, "a directory has a name twice");
}

/*
 * Loads `*entry` and moves on. A shared directory is taken whole, unless it holds `removed`, which
 * is the next entry to leave out.
 */
static bool load_entry(struct entry_loader *loader, gammafs_entry *entry, gammafs_entry removed,
                       gammafs_error *error)
{
    struct place place;
    gammafs_stat stat;
    struct attributes attributes;
    if (!place_find(loader->image->catalog, *entry, &place, error))
        return false;
    const bool is_whole = place.piece != PIECE_NONE && removed >= place.end;
    *entry = is_whole || removed == place.entry ? place.end : place.entry + 1;
    if (removed == place.entry)
        return true;
    if (!image_stat(loader->image, &place, &stat, error) ||
        !load_attributes(loader, &place, &stat, &attributes, error))
        return false;
    attributes.tree = is_whole ? (uint64_t)loader->pieces[place.piece] + 1 : 0;
    collection_node node = COLLECTION_ROOT;
    if (!put_entry(loader, &place, &stat, &attributes, &node, error))
        return false;
    if (place.is_directory) {
        loader->directories[loader->depth].end = place.end;
        loader->directories[loader->depth++].node = node;
    }
    return true;
}

bool reload_entries(struct collection *collection, const struct gammafs_image *image,
                    const struct numbers *removed, gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    struct entry_loader loader = {
        .collection = collection,
        .image = image,
        .pieces = allocate(catalog_piece_count(catalog), sizeof(uint32_t), error),
        .linked = allocate_zeroed(catalog_row_count(catalog), sizeof(uint32_t), error),
        .directories = allocate_zeroed(GAMMAFS_MAX_DEPTH + 1, sizeof *loader.directories, error)};
    bool going = loader.pieces != NULL && loader.linked != NULL && loader.directories != NULL &&
                 load_pieces(&loader, error);
    size_t next = 0;
    for (gammafs_entry entry = 0; going && entry < catalog->summary[SUMMARY_ENTRIES];) {
        while (next < removed->count && removed->values[next] < entry)
            next++;
        going = load_entry(&loader, &entry,
                           next < removed->count ? removed->values[next] : UINT64_MAX, error);
    }
    free(loader.pieces);
    free(loader.linked);
    free(loader.directories);
    free(loader.xattrs);
    return going;
}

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
    const struct spooled place = spool_describe(spool, spooled);
    uint64_t hash = place.hash;
    return (content->holes.count > 0 || spool_hash_in_full(spool, &place, &hash, error)) &&
           (hash == content_hash(loader->image->contents, number, error) ||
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

/* Marks a content of the image as held, or once it is spooled gives its new number. */
static uint64_t follow_content(const struct content_loader *loader, uint64_t content,
                               bool is_spooled)
{
    if (content < loader->first || content >= contents_count(loader->image->contents))
        return content;
    if (is_spooled)
        return loader->spooled[content - loader->first];
    loader->spooled[content - loader->first] = 0;
    return content;
}

static void follow_contents(const struct content_loader *loader, const uint64_t *piece_uses,
                            bool are_spooled)
{
    const struct collection *collection = loader->collection;
    for (size_t inode = 0; inode < collection->inode_count; inode++) {
        uint64_t *content = &collection->inodes[inode].attributes.content;
        *content = follow_content(loader, *content, are_spooled);
    }
    for (uint64_t piece = 0; piece < shared_trees_count(&collection->trees); piece++) {
        const struct tree_slots slots = shared_trees_slots(&collection->trees, piece);
        for (size_t index = 0; piece_uses[piece] > 0 && index < slots.count; index++) {
            struct tree_slot *slot = &slots.items[index];
            const uint64_t content = slot_content(slot->kind, slot->target);
            if (content != CONTENT_NONE)
                slot->target = (uint32_t)follow_content(loader, content, are_spooled) + 1;
        }
    }
}

bool reload_contents(struct collection *collection, const struct gammafs_image *image,
                     uint64_t first, const struct job *job, gammafs_error *error)
{
    const uint64_t count = contents_count(image->contents) - first;
    if (count == 0)
        return true;
    struct content_loader loader = {collection, image, job, first,
                                    allocate(count, sizeof(uint64_t), error)};
    uint64_t *uses = allocate_zeroed(shared_trees_count(&collection->trees), sizeof *uses, error);
    bool loaded = loader.spooled != NULL && uses != NULL;
    if (loaded) {
        for (uint64_t number = 0; number < count; number++)
            loader.spooled[number] = CONTENT_NONE;
        for (size_t inode = 0; inode < collection->inode_count; inode++)
            if (collection->inodes[inode].attributes.tree != 0)
                uses[collection->inodes[inode].attributes.tree - 1]++;
        shared_trees_spread_uses(&collection->trees, uses);
        follow_contents(&loader, uses, false);
        spool_forget(collection->spool);
        loaded = job_run(job, count, load_content, &loader, error);
    }
    if (loaded)
        follow_contents(&loader, uses, true);
    free(loader.spooled);
    free(uses);
    return loaded;
}
