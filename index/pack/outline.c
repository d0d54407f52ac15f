#include "pack/outline.h"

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
    const struct interner *names = &((const struct outline *)context)->collection->names;
    return catalog_compare_names(interner_get(names, *(const uint64_t *)first),
                                 interner_get(names, *(const uint64_t *)second));
}

/* Ranks the names that are in use: those of replaced directories must leave no trace. */
static bool rank_names(struct outline *outline, uint32_t *ranks, gammafs_error *error)
{
    const struct collection *collection = outline->collection;
    struct numbers pending = {0};
    numbers_push(&pending, COLLECTION_ROOT, error);
    while (pending.count > 0 && !failed(error)) {
        const collection_node node = pending.values[--pending.count];
        for (uint32_t child = collection_inode_of(collection, node)->first_child; child != 0;
             child = collection->nodes[child].next_sibling) {
            const uint32_t name = collection->nodes[child].name;
            if (ranks[name] == 0)
                numbers_push(&outline->names, name, error);
            ranks[name] = 1;
            numbers_push(&pending, child, error);
        }
    }
    numbers_free(&pending);
    if (outline->names.count > 0)
        qsort_r(outline->names.values, outline->names.count, sizeof(uint64_t), compare_names,
                outline);
    for (uint32_t rank = 0; rank < outline->names.count; rank++)
        ranks[outline->names.values[rank]] = rank;
    return !failed(error);
}

/* Pushes a directory's children, each over its parent, so that they come off in path order. */
static bool push_children(const struct outline *outline, const uint32_t *ranks, uint32_t entry,
                          struct numbers *children, struct numbers *pending, gammafs_error *error)
{
    const struct collection *collection = outline->collection;
    children->count = 0;
    for (uint32_t child =
             collection_inode_of(collection, outline->entries[entry].node)->first_child;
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

static bool number_entries(struct outline *outline, const uint32_t *ranks, gammafs_error *error)
{
    struct numbers children = {0};
    struct numbers pending = {0};
    outline->entries[outline->count++] = (struct outline_entry){.subtree_end = 1};
    while (
        push_children(outline, ranks, (uint32_t)outline->count - 1, &children, &pending, error) &&
        pending.count > 0) {
        const uint64_t child = pending.values[--pending.count];
        const uint64_t parent = pending.values[--pending.count];
        outline->entries[outline->count] =
            (struct outline_entry){(uint32_t)child, (uint32_t)(child >> 32), (uint32_t)parent,
                                   (uint32_t)outline->count + 1};
        outline->count++;
    }
    numbers_free(&children);
    numbers_free(&pending);
    for (uint64_t entry = outline->count; entry-- > 1;) {
        struct outline_entry *parent = &outline->entries[outline->entries[entry].parent];
        parent->subtree_end =
            (uint32_t)maximum(parent->subtree_end, outline->entries[entry].subtree_end);
    }
    return !failed(error);
}

bool outline_is_private(const struct outline *outline, gammafs_entry entry)
{
    const struct attributes *attributes = outline_attributes(outline, entry);
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_xattr_is_private(attributes->xattrs[index].name))
            return true;
    return catalog_mode_is_private(attributes->mode);
}

static void take_totals(struct outline *outline, uint32_t *first_holders)
{
    for (uint64_t entry = outline->count; entry-- > 0;) {
        const struct attributes *attributes = outline_attributes(outline, entry);
        outline->has_private_entries |= outline_is_private(outline, entry);
        outline->files += S_ISREG(attributes->mode);
        outline->bytes += collection_content_size(outline->collection, attributes->content);
        if (attributes->content != CONTENT_NONE)
            first_holders[attributes->content] = (uint32_t)entry;
    }
}

/* A walk of all snapshots at once. A group is the entries with one path inside their snapshots. */
struct merged_walk {
    struct outline *outline;
    const uint32_t *first_holders;
    uint64_t kept_contents;
    struct numbers pending; /* groups, each over the root's number, which ends it */
    struct numbers children;
};

static bool gather_children(struct merged_walk *walk, gammafs_entry directory, gammafs_error *error)
{
    const struct outline_entry *entries = walk->outline->entries;
    for (uint64_t child = directory + 1; child < entries[directory].subtree_end;
         child = entries[child].subtree_end)
        if (!numbers_push(&walk->children, named(entries[child].name, child), error))
            return false;
    return numbers_push(&walk->outline->directories, directory, error);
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
    const struct attributes *attributes = outline_attributes(walk->outline, entry);
    const uint64_t content = attributes->content;
    if (S_ISDIR(attributes->mode))
        return gather_children(walk, entry, error);
    return content == CONTENT_NONE || content < walk->kept_contents ||
           walk->first_holders[content] != entry ||
           numbers_push(&walk->outline->contents, content, error);
}

static bool order_contents(struct merged_walk *walk, gammafs_error *error)
{
    struct outline *outline = walk->outline;
    for (uint64_t content = 0; content < walk->kept_contents; content++)
        if (!numbers_push(&outline->contents, content, error))
            return false;
    bool walking = gather_children(walk, GAMMAFS_ROOT, error) && push_groups(walk, true, error);
    while (walking && walk->pending.count > 0)
        walking = visit(walk, walk->pending.values[--walk->pending.count], error);
    numbers_free(&walk->pending);
    numbers_free(&walk->children);
    for (size_t number = 0; number < outline->contents.count; number++)
        outline->text_numbers[outline->contents.values[number]] = number;
    return walking;
}

bool outline_build(struct outline *outline, const struct collection *collection,
                   uint64_t kept_contents, gammafs_error *error)
{
    const uint64_t spooled = spool_count(collection->spool);
    *outline = (struct outline){
        .collection = collection,
        .entries = allocate(collection_node_count(collection), sizeof *outline->entries, error),
        .text_numbers = allocate_zeroed(spooled, sizeof *outline->text_numbers, error),
    };
    uint32_t *ranks = allocate_zeroed(interner_count(&collection->names), sizeof *ranks, error);
    uint32_t *first_holders = allocate_zeroed(spooled, sizeof *first_holders, error);
    if (outline->entries != NULL && outline->text_numbers != NULL && ranks != NULL &&
        first_holders != NULL && rank_names(outline, ranks, error) &&
        number_entries(outline, ranks, error)) {
        take_totals(outline, first_holders);
        struct merged_walk walk = {
            .outline = outline, .first_holders = first_holders, .kept_contents = kept_contents};
        order_contents(&walk, error);
    }
    free(ranks);
    free(first_holders);
    return !failed(error);
}

void outline_free(struct outline *outline)
{
    free(outline->entries);
    free(outline->text_numbers);
    numbers_free(&outline->names);
    numbers_free(&outline->directories);
    numbers_free(&outline->contents);
    *outline = (struct outline){0};
}
