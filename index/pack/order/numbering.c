/* Sorts names and rows by path, takes the totals of the tree, and orders its contents. */
#include "pack/order/numbering.h"

#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "format/catalog.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

/* Packs two numbers of 32 bits into one that sorts by `high` first. */
static uint64_t paired(uint64_t high, uint64_t low)
{
    return high << 32 | low;
}

static int compare_names(const void *first, const void *second, void *context)
{
    const struct interner *names = &((const struct numbering *)context)->collection->names;
    return catalog_compare_names(interner_get(names, *(const uint64_t *)first),
                                 interner_get(names, *(const uint64_t *)second));
}

static void note_name(struct numbering *numbering, uint32_t name, gammafs_error *error)
{
    if (numbering->name_ranks[name] == 0)
        numbers_push(&numbering->names, name, error);
    numbering->name_ranks[name] = 1;
}

/* Finds the names and pieces that are in use: those of replaced directories must leave no trace. */
static bool find_used(struct numbering *numbering, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    struct numbers pending = {0};
    numbers_push(&pending, COLLECTION_ROOT, error);
    if (collection->annex != 0)
        numbers_push(&pending, collection->annex, error);
    while (pending.count > 0 && !failed(error)) {
        const struct inode *inode =
            collection_inode_of(collection, pending.values[--pending.count]);
        if (inode->attributes.tree != 0)
            numbering->piece_uses[inode->attributes.tree - 1]++;
        for (uint32_t child = inode->first_child; child != 0;
             child = collection->nodes[child].next_sibling) {
            note_name(numbering, collection->nodes[child].name, error);
            numbers_push(&pending, child, error);
        }
    }
    numbers_free(&pending);
    shared_trees_spread_uses(&collection->trees, numbering->piece_uses);
    for (uint64_t piece = 0; piece < shared_trees_count(&collection->trees); piece++) {
        const struct tree_slots slots = shared_trees_slots(&collection->trees, piece);
        for (size_t index = 0; numbering->piece_uses[piece] > 0 && index < slots.count; index++)
            note_name(numbering, slots.items[index].name, error);
    }
    return !failed(error);
}

/* Comparisons of whole names are slow, so they decide only among names with equal keys. */
static bool rank_names(struct numbering *numbering, gammafs_error *error)
{
    uint64_t *names = numbering->names.values;
    const size_t count = numbering->names.count;
    uint64_t *keys = allocate(count, sizeof *keys, error);
    for (size_t index = 0; keys != NULL && index < count; index++)
        keys[index] = catalog_name_key(interner_get(&numbering->collection->names, names[index]));
    const bool sorted = keys != NULL && numbers_sort_pairs(keys, names, count, error);
    for (size_t first = 0, end = 0; sorted && first < count; first = end) {
        while (end < count && keys[end] == keys[first])
            end++;
        qsort_r(names + first, end - first, sizeof *names, compare_names, numbering);
    }
    free(keys);
    for (uint32_t rank = 0; rank < count; rank++)
        numbering->name_ranks[names[rank]] = rank;
    return sorted;
}

/* Pushes `entry` and a child for each of its children, so that they come off in path order. */
static bool push_children(const struct numbering *numbering, uint32_t entry,
                          struct numbers *children, struct numbers *pending, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    children->count = 0;
    for (uint32_t child = collection_first_child(collection, numbering->entries[entry].node);
         child != 0; child = collection->nodes[child].next_sibling)
        if (!numbers_push(children,
                          paired(numbering->name_ranks[collection->nodes[child].name], child),
                          error))
            return false;
    if (!numbers_sort(children->values, children->count, error))
        return false;
    for (size_t index = children->count; index-- > 0;)
        if (!numbers_push(pending, entry, error) ||
            !numbers_push(pending, children->values[index], error))
            return false;
    return true;
}

/* Numbers the root or the annex, with all below it. Each is its own parent. */
static bool number_tree(struct numbering *numbering, collection_node top, gammafs_error *error)
{
    const uint32_t first = (uint32_t)numbering->count;
    struct numbers children = {0};
    struct numbers pending = {0};
    numbering->entries[numbering->count++] =
        (struct numbering_entry){(uint32_t)top, 0, first, first + 1};
    while (push_children(numbering, (uint32_t)numbering->count - 1, &children, &pending, error) &&
           pending.count > 0) {
        const uint64_t child = pending.values[--pending.count];
        const uint64_t parent = pending.values[--pending.count];
        numbering->entries[numbering->count] =
            (struct numbering_entry){(uint32_t)child, (uint32_t)(child >> 32), (uint32_t)parent,
                                     (uint32_t)numbering->count + 1};
        numbering->count++;
    }
    numbers_free(&children);
    numbers_free(&pending);
    for (uint64_t entry = numbering->count; entry-- > first + 1;) {
        struct numbering_entry *parent = &numbering->entries[numbering->entries[entry].parent];
        parent->subtree_end =
            (uint32_t)maximum(parent->subtree_end, numbering->entries[entry].subtree_end);
    }
    return !failed(error);
}

static bool number_entries(struct numbering *numbering, gammafs_error *error)
{
    const collection_node annex = numbering->collection->annex;
    if (!number_tree(numbering, COLLECTION_ROOT, error))
        return false;
    numbering->annex_row = numbering->count;
    return annex == 0 || collection_first_child(numbering->collection, annex) == 0 ||
           number_tree(numbering, annex, error);
}

uint64_t numbering_text_bytes(const struct numbering *numbering, size_t first, size_t end)
{
    uint64_t bytes = 0;
    for (size_t number = first; number < end; number++) {
        const struct spooled place =
            spool_describe(numbering->collection->spool, numbering->contents.values[number]);
        bytes += spooled_length(&place);
    }
    return bytes;
}

void numbering_number_contents(struct numbering *numbering)
{
    for (size_t index = 0; index < numbering->contents.count; index++)
        numbering_new_content(numbering, numbering->contents.values[index])->text_number =
            numbering->base_contents + index;
}

bool numbering_is_private(const struct numbering *numbering, uint64_t row)
{
    const struct attributes *attributes = numbering_attributes(numbering, row);
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_xattr_is_private(attributes->xattrs[index].name))
            return true;
    const struct shared_trees *trees = &numbering->collection->trees;
    return catalog_mode_is_private(attributes->mode) ||
           (attributes->tree != 0 && trees->extents[attributes->tree - 1].has_private_modes) ||
           (attributes->tree_rows != 0 &&
            (trees->row_extents[attributes->tree_rows - 1].flags & SUMMARY_FLAG_PRIVATE) != 0);
}

static bool count_files(struct numbering *numbering, uint64_t content, uint64_t count,
                        gammafs_error *error)
{
    uint64_t bytes = 0;
    numbering->files += count;
    return (!__builtin_mul_overflow(collection_content_size(numbering->collection, content), count,
                                    &bytes) &&
            !__builtin_add_overflow(numbering->bytes, bytes, &numbering->bytes)) ||
           fail(error, GAMMAFS_ERROR_LIMIT, "the files of an image must be below 16 EiB together");
}

static bool take_totals(struct numbering *numbering, gammafs_error *error)
{
    const struct shared_trees *trees = &numbering->collection->trees;
    uint64_t entries = 0;
    for (uint64_t row = 0; row < numbering->annex_row; row++) {
        const struct attributes *attributes = numbering_attributes(numbering, row);
        numbering->has_private_entries |= numbering_is_private(numbering, row);
        entries += 1 + (attributes->tree == 0 ? 0 : trees->extents[attributes->tree - 1].entries);
        if (entries > CATALOG_MAX_ENTRIES)
            return fail_too_many_entries(error);
        if (S_ISREG(attributes->mode) && !count_files(numbering, attributes->content, 1, error))
            return false;
    }
    for (uint64_t piece = 0; piece < shared_trees_count(trees); piece++) {
        const struct tree_slots slots = shared_trees_slots(trees, piece);
        const uint64_t uses = numbering->piece_uses[piece];
        for (size_t index = 0; uses > 0 && index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            if (slot.kind <= SLOT_EXECUTABLE &&
                !count_files(numbering, slot_content(slot.kind, slot.target), uses, error))
                return false;
        }
    }
    return true;
}

/* ---- Making the versions of each file neighbours ---- */

/*
 * One walk in path order, which enters each piece once, notes the path inside its snapshot at which
 * each new content first stands. The contents are then sorted by those paths, and otherwise stay in
 * the order of the walk.
 */

struct first_paths {
    struct numbering *numbering;
    uint32_t *row_paths; /* the path of each directory's row */
    uint32_t snapshot;   /* the rank of the current one's name */
    uint64_t highest_file_path;
    bool *seen_pieces;
    struct numbers pending; /* a piece, its path and its next slot, for each level of a tree */
};

static uint32_t path_below(struct first_paths *walk, uint64_t parent, uint32_t name,
                           gammafs_error *error)
{
    const struct path_key key = {(uint32_t)parent, name};
    uint64_t number = 0;
    interner_add(&walk->numbering->paths, &key, sizeof key, &number, error);
    return (uint32_t)number + 1;
}

/* Whether a content is new, and the walk has not met it yet. */
static bool wants_path(const struct first_paths *walk, uint64_t content)
{
    return content != CONTENT_NONE && content >= walk->numbering->base_contents &&
           !numbering_new_content(walk->numbering, content)->is_held;
}

static void sight_content(struct first_paths *walk, uint64_t content, uint64_t path,
                          gammafs_error *error)
{
    if (failed(error))
        return;
    const bool is_version = path != 0 && path <= walk->highest_file_path;
    walk->highest_file_path = maximum(walk->highest_file_path, path);
    const struct spooled place = spool_describe(walk->numbering->collection->spool, content);
    walk->numbering->new_hash = mix(walk->numbering->new_hash + place.hash);
    walk->numbering->new_bytes += spooled_length(&place);
    walk->numbering->version_bytes += is_version ? spooled_length(&place) : 0;
    *numbering_new_content(walk->numbering, content) =
        (struct new_content){.predecessor = CONTENT_NONE,
                             .snapshot = walk->snapshot,
                             .path = (uint32_t)path,
                             .is_held = true,
                             .is_version = is_version};
    numbers_push(&walk->numbering->contents, content, error);
}

static void enter_piece(struct first_paths *walk, uint64_t piece, uint64_t path,
                        gammafs_error *error)
{
    walk->seen_pieces[piece] = true;
    numbers_append(&walk->pending, (const uint64_t[]){piece, path, 0}, 3, error);
}

static void walk_pieces(struct first_paths *walk, gammafs_error *error)
{
    const struct numbering *numbering = walk->numbering;
    while (walk->pending.count > 0 && !failed(error)) {
        uint64_t *level = &walk->pending.values[walk->pending.count - 3];
        const struct tree_slots slots = shared_trees_slots(&numbering->collection->trees, level[0]);
        if (level[2] == slots.count) {
            walk->pending.count -= 3;
            continue;
        }
        const struct tree_slot slot = slots.items[level[2]++];
        const uint64_t content = slot_content(slot.kind, slot.target);
        if (slot_has_piece(slot.kind) ? walk->seen_pieces[slot.target] : !wants_path(walk, content))
            continue;
        const uint64_t path =
            slot.kind == SLOT_RUN
                ? level[1]
                : path_below(walk, level[1], numbering->name_ranks[slot.name], error);
        if (slot_has_piece(slot.kind))
            enter_piece(walk, slot.target, path, error);
        else
            sight_content(walk, content, path, error);
    }
}

static void visit_row(struct first_paths *walk, uint64_t row, gammafs_error *error)
{
    const struct numbering_entry *entry = &walk->numbering->entries[row];
    const struct attributes *attributes = numbering_attributes(walk->numbering, row);
    if (entry->parent == GAMMAFS_ROOT)
        walk->snapshot = entry->name;
    if (!S_ISDIR(attributes->mode) && !wants_path(walk, attributes->content))
        return;
    const uint32_t path =
        entry->parent == GAMMAFS_ROOT || entry->parent == row
            ? 0
            : path_below(walk, walk->row_paths[entry->parent], entry->name, error);
    walk->row_paths[row] = path;
    if (!S_ISDIR(attributes->mode))
        sight_content(walk, attributes->content, path, error);
    if (attributes->tree != 0 && !walk->seen_pieces[attributes->tree - 1]) {
        enter_piece(walk, attributes->tree - 1, path, error);
        walk_pieces(walk, error);
    }
}

/* Gives each path's rank in path order, or NULL. A path has a higher number than its parent. */
static uint32_t *rank_paths(const struct interner *paths, gammafs_error *error)
{
    const uint64_t count = interner_count(paths);
    const struct path_key *keys = (const void *)paths->bytes.bytes;
    uint32_t *ranks = allocate_zeroed(count + 1, sizeof *ranks, error);
    uint32_t *below = allocate_zeroed(count + 1, sizeof *below, error);
    uint32_t *placed = allocate_zeroed(count + 1, sizeof *placed, error);
    uint64_t *by_name = allocate(count, sizeof *by_name, error);
    bool going = ranks != NULL && below != NULL && placed != NULL && by_name != NULL;
    for (uint64_t path = count; going && path > 0; path--) {
        below[keys[path - 1].parent] += below[path] + 1;
        by_name[path - 1] = paired(keys[path - 1].name, path);
    }
    going = going && numbers_sort(by_name, count, error);
    for (uint64_t index = 0; going && index < count; index++) {
        const uint32_t path = (uint32_t)by_name[index];
        ranks[path] = placed[keys[path - 1].parent] + 1;
        placed[keys[path - 1].parent] += below[path] + 1;
    }
    for (uint64_t path = 1; going && path <= count; path++)
        ranks[path] += ranks[keys[path - 1].parent];
    free(below);
    free(placed);
    free(by_name);
    if (going)
        return ranks;
    free(ranks);
    return NULL;
}

static bool sort_by_path(struct numbering *numbering, gammafs_error *error)
{
    const struct numbers *contents = &numbering->contents;
    uint32_t *ranks = rank_paths(&numbering->paths, error);
    uint64_t *keys = allocate(contents->count, sizeof *keys, error);
    bool sorted = ranks != NULL && keys != NULL;
    for (size_t index = 0; sorted && index < contents->count; index++)
        keys[index] = ranks[numbering_new_content(numbering, contents->values[index])->path];
    sorted = sorted && numbers_sort_pairs(keys, contents->values, contents->count, error);
    free(ranks);
    free(keys);
    if (sorted)
        numbering_number_contents(numbering);
    return sorted;
}

static bool order_by_path(struct numbering *numbering, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    struct first_paths walk = {
        .numbering = numbering,
        .row_paths = allocate_zeroed(numbering->count, sizeof(uint32_t), error),
        .seen_pieces =
            allocate_zeroed(shared_trees_count(&collection->trees), sizeof(bool), error)};
    const bool has_room = walk.row_paths != NULL && walk.seen_pieces != NULL;
    for (uint64_t row = 0; has_room && row < numbering->count && !failed(error); row++)
        visit_row(&walk, row, error);
    free(walk.row_paths);
    free(walk.seen_pieces);
    numbers_free(&walk.pending);
    return !failed(error) && sort_by_path(numbering, error);
}

bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t base_contents, gammafs_error *error)
{
    const uint64_t pieces = shared_trees_count(&collection->trees);
    *numbering = (struct numbering){
        .collection = collection,
        .entries = allocate(collection_node_count(collection), sizeof *numbering->entries, error),
        .piece_uses = allocate_zeroed(pieces, sizeof(uint64_t), error),
        .name_ranks = allocate_zeroed(interner_count(&collection->names), sizeof(uint32_t), error),
        .base_contents = base_contents,
        .new_contents = allocate_zeroed(spool_count(collection->spool) - base_contents,
                                        sizeof(struct new_content), error),
    };
    if (numbering->entries == NULL || numbering->piece_uses == NULL ||
        numbering->name_ranks == NULL || numbering->new_contents == NULL ||
        !find_used(numbering, error))
        return false;
    return rank_names(numbering, error) && number_entries(numbering, error) &&
           take_totals(numbering, error) && order_by_path(numbering, error);
}

void numbering_free_entries(struct numbering *numbering)
{
    free(numbering->entries);
    free(numbering->piece_uses);
    free(numbering->name_ranks);
    numbering->entries = NULL;
    numbering->piece_uses = NULL;
    numbering->name_ranks = NULL;
    numbering->count = numbering->annex_row = 0;
    interner_free(&numbering->paths);
    numbers_free(&numbering->names);
}

void numbering_free(struct numbering *numbering)
{
    numbering_free_entries(numbering);
    free(numbering->new_contents);
    numbers_free(&numbering->contents);
    *numbering = (struct numbering){0};
}
