/*
 * Sorts names and rows by path, takes the totals of the tree, and orders its directories, pieces
 * and contents.
 */
#include "pack/order/numbering.h"

#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "format/catalog.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

/* Sorting these orders nodes or entries by name. */
static uint64_t named(uint32_t rank, uint64_t number)
{
    return (uint64_t)rank << 32 | number;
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

static void rank_names(struct numbering *numbering)
{
    if (numbering->names.count > 0)
        qsort_r(numbering->names.values, numbering->names.count, sizeof(uint64_t), compare_names,
                numbering);
    for (uint32_t rank = 0; rank < numbering->names.count; rank++)
        numbering->name_ranks[numbering->names.values[rank]] = rank;
}

/* Pushes a directory's children, each over its parent, so that they come off in path order. */
static bool push_children(const struct numbering *numbering, const uint32_t *ranks, uint32_t entry,
                          struct numbers *children, struct numbers *pending, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    children->count = 0;
    for (uint32_t child =
             collection_inode_of(collection, numbering->entries[entry].node)->first_child;
         child != 0; child = collection->nodes[child].next_sibling)
        if (!numbers_push(children, named(ranks[collection->nodes[child].name], child), error))
            return false;
    if (!numbers_sort(children->values, children->count, error))
        return false;
    for (size_t index = children->count; index-- > 0;)
        if (!numbers_push(pending, entry, error) ||
            !numbers_push(pending, children->values[index], error))
            return false;
    return true;
}

static bool number_entries(struct numbering *numbering, const uint32_t *ranks, gammafs_error *error)
{
    struct numbers children = {0};
    struct numbers pending = {0};
    numbering->entries[numbering->count++] = (struct numbering_entry){.subtree_end = 1};
    while (push_children(numbering, ranks, (uint32_t)numbering->count - 1, &children, &pending,
                         error) &&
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
    for (uint64_t entry = numbering->count; entry-- > 1;) {
        struct numbering_entry *parent = &numbering->entries[numbering->entries[entry].parent];
        parent->subtree_end =
            (uint32_t)maximum(parent->subtree_end, numbering->entries[entry].subtree_end);
    }
    return !failed(error);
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

bool numbering_is_private(const struct numbering *numbering, uint64_t row)
{
    const struct attributes *attributes = numbering_attributes(numbering, row);
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_xattr_is_private(attributes->xattrs[index].name))
            return true;
    return catalog_mode_is_private(attributes->mode);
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
    for (uint64_t row = 0; row < numbering->count; row++) {
        const struct attributes *attributes = numbering_attributes(numbering, row);
        numbering->has_private_entries |= numbering_is_private(numbering, row);
        numbering->shared_entries += numbering_shared_below(numbering, row);
        if (numbering->count + numbering->shared_entries > CATALOG_MAX_ENTRIES)
            return fail_too_many_entries(error);
        if ((attributes->tree != 0 && !numbers_push(&numbering->anchors, row, error)) ||
            (S_ISREG(attributes->mode) && !count_files(numbering, attributes->content, 1, error)))
            return false;
    }
    const struct shared_trees *trees = &numbering->collection->trees;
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

/* ---- Making the versions of each thing neighbours ---- */

/*
 * One walk in path order, which enters each piece once, notes where each thing first stands inside
 * its snapshot. The things are then sorted by those paths, and otherwise stay in the walk's order.
 */

/* Paths are numbered from 1 as they come. 0 is the empty one, which a snapshot itself has. */
struct path_key {
    uint32_t parent;
    uint32_t name; /* its rank */
};

/* Things in the order of the walk, each with its path. */
struct sightings {
    struct numbers *things;
    struct numbers paths;
};

struct survey {
    struct numbering *numbering;
    struct interner paths;
    uint32_t *row_paths; /* of the directories */
    uint64_t kept_contents;
    struct numbers last_kept; /* for each path, 1 plus the kept content last seen there, or 0 */
    uint64_t highest_file_path;
    bool *seen_contents;
    bool *seen_pieces;
    struct numbers pending; /* a piece, its path and its next slot, for each level of a tree */
    struct sightings directories;
    struct sightings pieces;
    struct sightings contents;
};

static uint64_t paired(uint64_t high, uint64_t low)
{
    return high << 32 | low;
}

static uint32_t path_below(struct survey *survey, uint64_t parent, uint32_t name,
                           gammafs_error *error)
{
    const struct path_key key = {(uint32_t)parent, name};
    uint64_t number = 0;
    interner_add(&survey->paths, &key, sizeof key, &number, error);
    if (number + 1 == survey->last_kept.count)
        numbers_push(&survey->last_kept, 0, error);
    return (uint32_t)number + 1;
}

static void sight(struct sightings *sightings, uint64_t thing, uint64_t path, gammafs_error *error)
{
    numbers_push(sightings->things, thing, error);
    numbers_push(&sightings->paths, path, error);
}

static bool is_new_content(struct survey *survey, uint64_t content)
{
    if (content == CONTENT_NONE || survey->seen_contents[content])
        return false;
    survey->seen_contents[content] = true;
    return true;
}

/* Whether its path matters: that of a kept content tells what a new one is a version of. */
static bool wants_path(struct survey *survey, uint64_t content)
{
    return content < survey->kept_contents || is_new_content(survey, content);
}

static void sight_content(struct survey *survey, uint64_t content, uint64_t path,
                          gammafs_error *error)
{
    if (failed(error))
        return;
    const bool is_version = path != 0 && path <= survey->highest_file_path;
    survey->highest_file_path = maximum(survey->highest_file_path, path);
    if (content < survey->kept_contents) {
        survey->last_kept.values[path] = content + 1;
        return;
    }
    const struct spooled place = spool_describe(survey->numbering->collection->spool, content);
    survey->numbering->new_bytes += spooled_length(&place);
    survey->numbering->version_bytes += is_version ? spooled_length(&place) : 0;
    survey->numbering->are_versions[content] = is_version;
    survey->numbering->predecessors[content] = survey->last_kept.values[path];
    sight(&survey->contents, content, path, error);
}

/* A snapshot whose name sorts before those of the kept ones takes the last of them. */
static void complete_predecessors(const struct survey *survey)
{
    const struct numbering *numbering = survey->numbering;
    for (size_t index = 0; index < survey->contents.paths.count; index++) {
        const uint64_t content = numbering->contents.values[survey->kept_contents + index];
        if (numbering->predecessors[content] == 0)
            numbering->predecessors[content] =
                survey->last_kept.values[survey->contents.paths.values[index]];
    }
}

static void enter_piece(struct survey *survey, uint64_t piece, uint64_t path, gammafs_error *error)
{
    survey->seen_pieces[piece] = true;
    sight(&survey->pieces, piece, path, error);
    numbers_append(&survey->pending, (const uint64_t[]){piece, path, 0}, 3, error);
}

static void walk_pieces(struct survey *survey, gammafs_error *error)
{
    const struct numbering *numbering = survey->numbering;
    while (survey->pending.count > 0 && !failed(error)) {
        uint64_t *level = &survey->pending.values[survey->pending.count - 3];
        const struct tree_slots slots = shared_trees_slots(&numbering->collection->trees, level[0]);
        if (level[2] == slots.count) {
            survey->pending.count -= 3;
            continue;
        }
        const struct tree_slot slot = slots.items[level[2]++];
        const uint64_t content = slot_content(slot.kind, slot.target);
        if (slot_has_piece(slot.kind) ? survey->seen_pieces[slot.target]
                                      : !wants_path(survey, content))
            continue;
        const uint64_t path =
            slot.kind == SLOT_RUN
                ? level[1]
                : path_below(survey, level[1], numbering->name_ranks[slot.name], error);
        if (slot_has_piece(slot.kind))
            enter_piece(survey, slot.target, path, error);
        else
            sight_content(survey, content, path, error);
    }
}

static void visit_row(struct survey *survey, uint64_t row, gammafs_error *error)
{
    const struct numbering_entry *entry = &survey->numbering->entries[row];
    const struct attributes *attributes = numbering_attributes(survey->numbering, row);
    if (!S_ISDIR(attributes->mode) && !wants_path(survey, attributes->content))
        return;
    const uint32_t path =
        entry->parent == GAMMAFS_ROOT
            ? 0
            : path_below(survey, survey->row_paths[entry->parent], entry->name, error);
    survey->row_paths[row] = path;
    if (S_ISDIR(attributes->mode))
        sight(&survey->directories, row, path, error);
    else
        sight_content(survey, attributes->content, path, error);
    if (attributes->tree != 0 && !survey->seen_pieces[attributes->tree - 1]) {
        enter_piece(survey, attributes->tree - 1, path, error);
        walk_pieces(survey, error);
    }
}

/* Gives each path its place in path order, or NULL. A path has a higher number than its parent. */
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

/* Sorts `things` by `keys`, which are below 2^32 and are used up. Ties keep their order. */
static bool sort_by_keys(uint64_t *things, uint64_t *keys, size_t count, gammafs_error *error)
{
    for (size_t index = 0; index < count; index++)
        keys[index] = paired(keys[index], index);
    if (!numbers_sort(keys, count, error))
        return false;
    for (size_t index = 0; index < count; index++)
        keys[index] = things[(uint32_t)keys[index]];
    for (size_t index = 0; index < count; index++)
        things[index] = keys[index];
    return true;
}

static bool sort_by_path(const struct sightings *sightings, const uint32_t *ranks,
                         gammafs_error *error)
{
    const size_t count = sightings->paths.count;
    uint64_t *keys = sightings->paths.values;
    for (size_t index = 0; index < count; index++)
        keys[index] = ranks[keys[index]];
    return count == 0 || sort_by_keys(sightings->things->values + sightings->things->count - count,
                                      keys, count, error);
}

/* By height, as the format demands, and then by first name and path. The last sort decides most. */
static bool sort_pieces(const struct survey *survey, const uint32_t *ranks, gammafs_error *error)
{
    const struct numbering *numbering = survey->numbering;
    const struct shared_trees *trees = &numbering->collection->trees;
    const size_t count = numbering->pieces.count;
    uint64_t *pieces = numbering->pieces.values;
    uint64_t *keys = survey->pieces.paths.values;
    if (keys == NULL)
        return true;
    if (!sort_by_path(&survey->pieces, ranks, error))
        return false;
    for (size_t index = 0; index < count; index++) {
        const struct tree_slots slots = shared_trees_slots(trees, pieces[index]);
        keys[index] = slots.count == 0 ? 0 : numbering->name_ranks[slots.items[0].name];
    }
    if (!sort_by_keys(pieces, keys, count, error))
        return false;
    for (size_t index = 0; index < count; index++)
        keys[index] = trees->extents[pieces[index]].height;
    return sort_by_keys(pieces, keys, count, error);
}

static bool order_all(struct survey *survey, gammafs_error *error)
{
    struct numbering *numbering = survey->numbering;
    for (uint64_t content = 0; content < survey->kept_contents; content++)
        numbers_push(&numbering->contents, content, error);
    numbers_push(&survey->last_kept, 0, error);
    for (uint64_t row = 0; row < numbering->count && !failed(error); row++)
        visit_row(survey, row, error);
    if (!failed(error))
        complete_predecessors(survey);
    uint32_t *ranks = failed(error) ? NULL : rank_paths(&survey->paths, error);
    const bool sorted = ranks != NULL && sort_by_path(&survey->directories, ranks, error) &&
                        sort_by_path(&survey->contents, ranks, error) &&
                        sort_pieces(survey, ranks, error);
    free(ranks);
    for (size_t number = 0; sorted && number < numbering->contents.count; number++)
        numbering->text_numbers[numbering->contents.values[number]] = number;
    for (uint32_t number = 0; sorted && number < numbering->pieces.count; number++)
        numbering->piece_numbers[numbering->pieces.values[number]] = number;
    return sorted;
}

/* Fills those three lists of a numbering that has its rows and names, and their inverses. */
static bool neighbours_order(struct numbering *numbering, uint64_t kept_contents,
                             gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    numbering->predecessors =
        allocate_zeroed(spool_count(collection->spool), sizeof(uint64_t), error);
    numbering->are_versions = allocate_zeroed(spool_count(collection->spool), sizeof(bool), error);
    struct survey survey = {
        .numbering = numbering,
        .kept_contents = kept_contents,
        .row_paths = allocate_zeroed(numbering->count, sizeof(uint32_t), error),
        .seen_contents = allocate_zeroed(spool_count(collection->spool), sizeof(bool), error),
        .seen_pieces = allocate_zeroed(shared_trees_count(&collection->trees), sizeof(bool), error),
        .directories.things = &numbering->directories,
        .pieces.things = &numbering->pieces,
        .contents.things = &numbering->contents};
    const bool ordered = numbering->predecessors != NULL && numbering->are_versions != NULL &&
                         survey.row_paths != NULL && survey.seen_contents != NULL &&
                         survey.seen_pieces != NULL && order_all(&survey, error);
    interner_free(&survey.paths);
    free(survey.row_paths);
    free(survey.seen_contents);
    free(survey.seen_pieces);
    numbers_free(&survey.pending);
    numbers_free(&survey.last_kept);
    numbers_free(&survey.directories.paths);
    numbers_free(&survey.pieces.paths);
    numbers_free(&survey.contents.paths);
    return ordered;
}

bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t kept_contents, gammafs_error *error)
{
    const uint64_t pieces = shared_trees_count(&collection->trees);
    *numbering = (struct numbering){
        .collection = collection,
        .entries = allocate(collection_node_count(collection), sizeof *numbering->entries, error),
        .piece_uses = allocate_zeroed(pieces, sizeof(uint64_t), error),
        .name_ranks = allocate_zeroed(interner_count(&collection->names), sizeof(uint32_t), error),
        .piece_numbers = allocate_zeroed(pieces, sizeof(uint32_t), error),
        .text_numbers = allocate_zeroed(spool_count(collection->spool), sizeof(uint64_t), error),
    };
    if (numbering->entries == NULL || numbering->piece_uses == NULL ||
        numbering->name_ranks == NULL || numbering->piece_numbers == NULL ||
        numbering->text_numbers == NULL || !find_used(numbering, error))
        return false;
    rank_names(numbering);
    return number_entries(numbering, numbering->name_ranks, error) &&
           take_totals(numbering, error) && neighbours_order(numbering, kept_contents, error);
}

void numbering_free(struct numbering *numbering)
{
    free(numbering->entries);
    free(numbering->piece_uses);
    free(numbering->name_ranks);
    free(numbering->piece_numbers);
    free(numbering->text_numbers);
    free(numbering->predecessors);
    free(numbering->are_versions);
    numbers_free(&numbering->anchors);
    numbers_free(&numbering->pieces);
    numbers_free(&numbering->names);
    numbers_free(&numbering->directories);
    numbers_free(&numbering->contents);
    *numbering = (struct numbering){0};
}
