/* Sorts names and rows by path, and takes the totals of the tree. */
#include "pack/numbering.h"

#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "catalog/shared.h"
#include "pack/neighbours.h"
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
