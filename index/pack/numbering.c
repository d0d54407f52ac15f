/* Sorts entries by path, and contents by their path inside a snapshot. */
#include "pack/numbering.h"

#include "catalog/catalog.h"
#include "catalog/rules.h"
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

/* Ranks the names that are in use: those of replaced directories must leave no trace. */
static bool rank_names(struct numbering *numbering, uint32_t *ranks, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    struct numbers pending = {0};
    numbers_push(&pending, COLLECTION_ROOT, error);
    while (pending.count > 0 && !failed(error)) {
        const collection_node node = pending.values[--pending.count];
        for (uint32_t child = collection_inode_of(collection, node)->first_child; child != 0;
             child = collection->nodes[child].next_sibling) {
            const uint32_t name = collection->nodes[child].name;
            if (ranks[name] == 0)
                numbers_push(&numbering->names, name, error);
            ranks[name] = 1;
            numbers_push(&pending, child, error);
        }
    }
    numbers_free(&pending);
    if (numbering->names.count > 0)
        qsort_r(numbering->names.values, numbering->names.count, sizeof(uint64_t), compare_names,
                numbering);
    for (uint32_t rank = 0; rank < numbering->names.count; rank++)
        ranks[numbering->names.values[rank]] = rank;
    return !failed(error);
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

bool numbering_is_private(const struct numbering *numbering, gammafs_entry entry)
{
    const struct attributes *attributes = numbering_attributes(numbering, entry);
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_xattr_is_private(attributes->xattrs[index].name))
            return true;
    return catalog_mode_is_private(attributes->mode);
}

static void take_totals(struct numbering *numbering, uint32_t *first_files)
{
    for (uint64_t entry = numbering->count; entry-- > 0;) {
        const struct attributes *attributes = numbering_attributes(numbering, entry);
        numbering->has_private_entries |= numbering_is_private(numbering, entry);
        numbering->files += S_ISREG(attributes->mode);
        numbering->bytes += collection_content_size(numbering->collection, attributes->content);
        if (attributes->content != CONTENT_NONE)
            first_files[attributes->content] = (uint32_t)entry;
    }
}

/* A walk of all snapshots at once. A group is the entries with one path inside their snapshots. */
struct merged_walk {
    struct numbering *numbering;
    const uint32_t *first_files;
    uint64_t kept_contents;
    struct numbers pending; /* groups, each over the root's number, which ends it */
    struct numbers children;
};

static bool gather_children(struct merged_walk *walk, gammafs_entry directory, gammafs_error *error)
{
    const struct numbering_entry *entries = walk->numbering->entries;
    for (uint64_t child = directory + 1; child < entries[directory].subtree_end;
         child = entries[child].subtree_end)
        if (!numbers_push(&walk->children, named(entries[child].name, child), error))
            return false;
    return numbers_push(&walk->numbering->directories, directory, error);
}

static bool push_groups(struct merged_walk *walk, bool one_group, gammafs_error *error)
{
    const uint64_t *children = walk->children.values;
    const size_t count = walk->children.count;
    if (!numbers_sort(walk->children.values, count, error))
        return false;
    for (size_t index = count; index-- > 0;) {
        if (index + 1 == count ||
            (!one_group && children[index] >> 32 != children[index + 1] >> 32))
            numbers_push(&walk->pending, GAMMAFS_ROOT, error);
        numbers_push(&walk->pending, (uint32_t)children[index], error);
    }
    walk->children.count = 0;
    return !failed(error);
}

static bool visit(struct merged_walk *walk, gammafs_entry entry, gammafs_error *error)
{
    if (entry == GAMMAFS_ROOT)
        return push_groups(walk, false, error);
    const struct attributes *attributes = numbering_attributes(walk->numbering, entry);
    const uint64_t content = attributes->content;
    if (S_ISDIR(attributes->mode))
        return gather_children(walk, entry, error);
    return content == CONTENT_NONE || content < walk->kept_contents ||
           walk->first_files[content] != entry ||
           numbers_push(&walk->numbering->contents, content, error);
}

static bool order_contents(struct merged_walk *walk, gammafs_error *error)
{
    struct numbering *numbering = walk->numbering;
    for (uint64_t content = 0; content < walk->kept_contents; content++)
        if (!numbers_push(&numbering->contents, content, error))
            return false;
    bool walking = gather_children(walk, GAMMAFS_ROOT, error) && push_groups(walk, true, error);
    while (walking && walk->pending.count > 0)
        walking = visit(walk, walk->pending.values[--walk->pending.count], error);
    numbers_free(&walk->pending);
    numbers_free(&walk->children);
    for (size_t number = 0; number < numbering->contents.count; number++)
        numbering->text_numbers[numbering->contents.values[number]] = number;
    return walking;
}

bool numbering_build(struct numbering *numbering, const struct collection *collection,
                     uint64_t kept_contents, gammafs_error *error)
{
    const uint64_t spooled = spool_count(collection->spool);
    *numbering = (struct numbering){
        .collection = collection,
        .entries = allocate(collection_node_count(collection), sizeof *numbering->entries, error),
        .text_numbers = allocate_zeroed(spooled, sizeof *numbering->text_numbers, error),
    };
    uint32_t *ranks = allocate_zeroed(interner_count(&collection->names), sizeof *ranks, error);
    uint32_t *first_files = allocate_zeroed(spooled, sizeof *first_files, error);
    if (numbering->entries != NULL && numbering->text_numbers != NULL && ranks != NULL &&
        first_files != NULL && rank_names(numbering, ranks, error) &&
        number_entries(numbering, ranks, error)) {
        take_totals(numbering, first_files);
        struct merged_walk walk = {
            .numbering = numbering, .first_files = first_files, .kept_contents = kept_contents};
        order_contents(&walk, error);
    }
    free(ranks);
    free(first_files);
    return !failed(error);
}

void numbering_free(struct numbering *numbering)
{
    free(numbering->entries);
    free(numbering->text_numbers);
    numbers_free(&numbering->names);
    numbers_free(&numbering->directories);
    numbers_free(&numbering->contents);
    *numbering = (struct numbering){0};
}
