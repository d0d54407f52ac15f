/* Keeps the last tree at each path beside its slots, and changes those to fit the next one. */
#include "source/git/listings.h"

#include "catalog/catalog.h"
#include "collection/collection.h"
#include "source/common/exclude.h"
#include "source/common/names.h"
#include "source/compression/decompress.h"
#include "source/git/objects.h"
#include "support/dictionary.h"

#include <stdlib.h>

struct last_tree {
    struct buffer object;
    struct tree_slots slots; /* in path order; SLOT_RUN marks a slot that is being removed */
    uint32_t gitmodules;
    bool has_compressed; /* some name in it is one that --decompress would shorten */
};

/* What a tree changes in the last tree at its path. */
struct tree_update {
    struct last_tree *last;
    uint64_t place;
    size_t path_length;
    struct tree_slots added;
    size_t added_capacity;
    /* For --decompress in a tree with compressed files: each name, and its enum sibling. */
    struct dictionary siblings;
};

struct tree_key {
    struct git_id id;
    uint64_t place; /* 0, unless --exclude makes a tree depend on where it stands */
};

static bool read_tree(struct git_listings *listings, const struct git_id *id, uint64_t parent,
                      uint64_t name, struct git_listing *listing, gammafs_error *error);

static const char *current_path(const struct git_listings *listings)
{
    return (const char *)listings->path.bytes;
}

/* The current path is spelt as tar would spell it in a checkout of the repository. */
static bool is_excluded(const struct git_listings *listings, gammafs_error *error)
{
    const struct import_request *request = listings->request;
    return exclusions_match(&request->summary->exclusions, request->source->path,
                            strchr(current_path(listings), '/') + 1, error);
}

/* ---- Slots in path order ---- */

static int compare_slots(const void *first, const void *second, void *names)
{
    return catalog_compare_names(interner_get(names, ((const struct tree_slot *)first)->name),
                                 interner_get(names, ((const struct tree_slot *)second)->name));
}

/* The first slot from `low` on whose name does not come before that of `wanted`. */
static size_t find_slot(struct interner *names, struct tree_slots slots, size_t low,
                        struct tree_slot wanted)
{
    for (size_t high = slots.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (compare_slots(&slots.items[middle], &wanted, names) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool fail_twice(struct git_listings *listings, const struct tree_update *update,
                       struct tree_slot slot, gammafs_error *error)
{
    const gammafs_bytes name = interner_get(&listings->request->collection->names, slot.name);
    return path_set(&listings->path, update->path_length, name, error) &&
           fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: its tree holds this name twice",
                listings->request->source->path, current_path(listings));
}

/* Drops the removed slots of the last tree, and merges the added ones in. */
static bool merge_slots(struct git_listings *listings, const struct tree_update *update,
                        gammafs_error *error)
{
    struct interner *names = &listings->request->collection->names;
    const struct tree_slots old = update->last->slots;
    const struct tree_slots added = update->added;
    struct tree_slots merged = {allocate(old.count + added.count, sizeof *merged.items, error), 0};
    if (merged.items == NULL)
        return false;
    if (added.count > 0)
        qsort_r(added.items, added.count, sizeof *added.items, compare_slots, names);
    for (size_t index = 0, next = 0; index <= added.count; index++) {
        const size_t end =
            index < added.count ? find_slot(names, old, next, added.items[index]) : old.count;
        for (; next < end; next++)
            if (old.items[next].kind != SLOT_RUN)
                merged.items[merged.count++] = old.items[next];
        if (index < added.count)
            merged.items[merged.count++] = added.items[index];
    }
    free(old.items);
    update->last->slots = merged;
    for (size_t index = 1; index < merged.count; index++)
        if (merged.items[index - 1].name == merged.items[index].name)
            return fail_twice(listings, update, merged.items[index], error);
    return true;
}

/* ---- Names under --decompress ---- */

static bool is_file(const struct git_entry *entry)
{
    return entry->mode == GIT_MODE_FILE || entry->mode == GIT_MODE_EXECUTABLE;
}

static bool is_empty(const struct git_listings *listings, const struct git_entry *entry)
{
    struct git_hash hash;
    git_hash_start_blob(&hash, &listings->reader.repository->format, 0);
    const struct git_id empty = git_hash_finish(&hash);
    return memcmp(&entry->id, &empty, sizeof empty) == 0;
}

static bool looks_compressed(const struct git_listings *listings, const struct git_entry *entry)
{
    const gammafs_bytes name = bytes_of(entry->name);
    return is_file(entry) &&
           decompress_plain_name(listings->request->source, name).length < name.length;
}

static bool add_sibling(struct git_listings *listings, struct tree_update *update,
                        const struct git_entry *entry, gammafs_error *error)
{
    const gammafs_bytes name = bytes_of(entry->name);
    if (!path_set(&listings->path, update->path_length, name, error))
        return false;
    if (is_excluded(listings, error))
        return !failed(error);
    const bool has_bytes = is_file(entry) && !is_empty(listings, entry);
    return dictionary_add(&update->siblings, name.bytes, name.length,
                          has_bytes ? SIBLING_WITH_BYTES : SIBLING_OTHER, error);
}

/*
 * The name of a compressed file depends on its siblings, and so may change while its entry does
 * not. A tree that has or had such a file is therefore read whole: `before` is emptied.
 */
static bool gather_siblings(struct git_listings *listings, struct tree_update *update,
                            struct buffer *before, gammafs_error *error)
{
    struct last_tree *last = update->last;
    const struct buffer none = {0};
    const struct git_tree_difference all = {&listings->reader.repository->format, &none,
                                            &last->object, 0, 0};
    const bool had_compressed = last->has_compressed;
    struct git_tree_difference rest = all;
    struct git_entry entry;
    last->has_compressed = false;
    while (!last->has_compressed && git_tree_next_change(&rest, &entry) == GIT_CHANGE_ADDED)
        last->has_compressed = looks_compressed(listings, &entry);
    if (had_compressed || last->has_compressed) {
        before->length = last->slots.count = 0;
        last->gitmodules = 0;
    }
    rest = all;
    while (last->has_compressed && git_tree_next_change(&rest, &entry) == GIT_CHANGE_ADDED)
        if (!add_sibling(listings, update, &entry, error))
            return false;
    return true;
}

/* ---- Changes ---- */

static enum git_blob_use use_of(const struct git_entry *entry, gammafs_bytes stored_name)
{
    if (entry->mode == GIT_MODE_SYMLINK)
        return GIT_BLOB_SYMLINK;
    if (entry->name[stored_name.length] != '\0')
        return GIT_BLOB_COMPRESSED_FILE;
    return strcmp(entry->name, ".gitattributes") == 0 ? GIT_BLOB_ATTRIBUTES : GIT_BLOB_FILE;
}

static bool add_entry(struct git_listings *listings, struct tree_update *update,
                      const struct git_entry *entry, uint64_t name, gammafs_error *error)
{
    struct tree_slot slot = tree_slot(name, SLOT_FILE, 0);
    if (entry->mode == GIT_MODE_TREE) {
        struct git_listing below = {0};
        if (!read_tree(listings, &entry->id, update->place + 1, name, &below, error))
            return false;
        slot = tree_slot(name, SLOT_DIRECTORY, below.piece);
    } else if (entry->mode != GIT_MODE_SUBMODULE) {
        const gammafs_bytes stored = interner_get(&listings->request->collection->names, name);
        uint64_t blob = 0;
        if (!git_blobs_note(&listings->blobs, &entry->id, use_of(entry, stored),
                            current_path(listings), &blob, error))
            return false;
        const enum slot_kind file = entry->mode == GIT_MODE_FILE ? SLOT_FILE : SLOT_EXECUTABLE;
        slot = tree_slot(name, is_file(entry) ? file : SLOT_SYMLINK, blob + 1);
    }
    if (!reserve(&update->added.items, &update->added_capacity, update->added.count + 1,
                 sizeof slot, error))
        return false;
    update->added.items[update->added.count++] = slot;
    return true;
}

static bool take_change(struct git_listings *listings, struct tree_update *update,
                        const struct git_entry *entry, enum git_change change, gammafs_error *error)
{
    const struct import_request *request = listings->request;
    struct last_tree *last = update->last;
    const gammafs_bytes own = bytes_of(entry->name);
    uint64_t number = 0;
    if (is_file(entry) && strcmp(entry->name, ".gitmodules") == 0) {
        if (!interner_add(&listings->gitmodules, &entry->id, sizeof entry->id, &number, error))
            return false;
        last->gitmodules = change == GIT_CHANGE_ADDED ? (uint32_t)number + 1 : 0;
    }
    if (!path_set(&listings->path, update->path_length, own, error))
        return false;
    if (is_excluded(listings, error))
        return !failed(error);
    const gammafs_bytes name =
        looks_compressed(listings, entry)
            ? decompress_choose_name(request, current_path(listings), own,
                                     is_empty(listings, entry),
                                     &(struct siblings){sibling_in_dictionary, &update->siblings})
            : own;
    if (!collection_add_name(request->collection, name, &number, error))
        return false;
    if (change == GIT_CHANGE_ADDED)
        return add_entry(listings, update, entry, number, error);
    const struct tree_slot removed = tree_slot(number, SLOT_RUN, 0);
    last->slots.items[find_slot(&request->collection->names, last->slots, 0, removed)] = removed;
    return true;
}

static bool fail_malformed(struct git_listings *listings, const struct tree_update *update,
                           const struct git_id *id, gammafs_error *error)
{
    const struct git_repository *repository = listings->reader.repository;
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %.*s: object %s is malformed",
                repository->invocation.path, (int)update->path_length, current_path(listings),
                git_id_print(&repository->format, id).digits);
}

static bool replace_last_tree(struct git_listings *listings, uint64_t place,
                              const struct git_id *id, gammafs_error *error)
{
    struct git_reader *reader = &listings->reader;
    struct last_tree *last = listings->last_trees[place];
    struct buffer tree = {0};
    if (!git_tree_batch_find(listings->batch, id, &tree)) {
        if (!git_reader_fetch_tree(reader, id, current_path(listings), error))
            return false;
        tree = reader->content;
    }
    struct buffer before = last->object;
    last->object = (struct buffer){0};
    bool going = append_bytes(&last->object, tree.bytes, tree.length, error);
    listings->last_tree_bytes += last->object.length - before.length;
    struct git_tree_difference difference = {&reader->repository->format, &before, &last->object, 0,
                                             0};
    struct tree_update update = {
        .last = last, .place = place, .path_length = listings->path.length};
    struct git_entry entry;
    going = going && (!decompress_is_wanted(listings->request->source) ||
                      gather_siblings(listings, &update, &before, error));
    listings->depth++;
    for (enum git_change change;
         going && (change = git_tree_next_change(&difference, &entry)) != GIT_CHANGE_NONE;)
        going = change == GIT_CHANGE_MALFORMED
                    ? fail_malformed(listings, &update, id, error)
                    : take_change(listings, &update, &entry, change, error);
    listings->depth--;
    going = going && merge_slots(listings, &update, error);
    free(update.added.items);
    dictionary_free(&update.siblings);
    buffer_free(&before);
    return going;
}

/* ---- Trees ---- */

static bool find_place(struct git_listings *listings, uint64_t parent, uint64_t name,
                       uint64_t *place, gammafs_error *error)
{
    const uint64_t key[] = {parent, name};
    const uint64_t count = interner_count(&listings->places);
    if (!reserve(&listings->last_trees, &listings->last_tree_capacity, count + 1,
                 sizeof(struct last_tree *), error) ||
        !interner_add(&listings->places, key, sizeof key, place, error))
        return false;
    if (*place == count)
        listings->last_trees[count] = allocate_zeroed(1, sizeof(struct last_tree), error);
    return listings->last_trees[*place] != NULL;
}

/* `parent` is 1 plus the place of the directory above, or 0 for a revision. */
static bool read_tree(struct git_listings *listings, const struct git_id *id, uint64_t parent,
                      uint64_t name, struct git_listing *listing, gammafs_error *error)
{
    const struct import_request *request = listings->request;
    uint64_t place = 0;
    if (listings->depth >= GAMMAFS_MAX_DEPTH)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a path may have at most %d components",
                    request->source->path, current_path(listings), GAMMAFS_MAX_DEPTH);
    if (!job_continues(request->job, error) || !find_place(listings, parent, name, &place, error))
        return false;
    const struct tree_key key = {*id, request->source->exclude_count > 0 ? place : 0};
    uint64_t number = interner_find(&listings->keys, &key, sizeof key);
    if (number != INTERNER_ABSENT) {
        *listing = listings->items[number];
        return true;
    }
    const struct last_tree *last = listings->last_trees[place];
    if (!replace_last_tree(listings, place, id, error) ||
        !shared_trees_add_listing(&listings->trees, &request->collection->names, last->slots,
                                  &listing->piece, error) ||
        !interner_add(&listings->keys, &key, sizeof key, &number, error) ||
        !reserve(&listings->items, &listings->capacity, number + 1, sizeof *listing, error))
        return false;
    listing->gitmodules = last->gitmodules;
    listings->items[number] = *listing;
    return true;
}

bool git_listings_read(struct git_listings *listings, const char *folder, const struct git_id *tree,
                       struct git_listing *listing, gammafs_error *error)
{
    return path_set(&listings->path, 0, bytes_of(folder), error) &&
           read_tree(listings, tree, 0, 0, listing, error);
}

uint64_t git_listings_bytes(const struct git_listings *listings)
{
    const struct git_blobs *blobs = &listings->blobs;
    return shared_trees_bytes(&listings->trees) + interner_bytes(&blobs->keys) +
           interner_count(&blobs->keys) * sizeof *blobs->items + blobs->path_bytes +
           interner_bytes(&listings->keys) + listings->capacity * sizeof *listings->items +
           interner_bytes(&listings->places) +
           interner_count(&listings->places) * sizeof(struct last_tree) + listings->last_tree_bytes;
}

void git_listings_end_reading(struct git_listings *listings)
{
    for (uint64_t place = 0; place < interner_count(&listings->places); place++) {
        struct last_tree *last = listings->last_trees[place];
        if (last != NULL) {
            buffer_free(&last->object);
            free(last->slots.items);
        }
        free(last);
    }
    interner_free(&listings->places);
    interner_free(&listings->keys);
    git_reader_close(&listings->reader);
}

void git_listings_free(struct git_listings *listings)
{
    git_listings_end_reading(listings);
    shared_trees_free(&listings->trees);
    git_blobs_free(&listings->blobs);
    interner_free(&listings->gitmodules);
    free(listings->items);
    free(listings->last_trees);
    buffer_free(&listings->path);
}
