/* An entry of a tree is its mode in octal, a space, its name, a NUL and its object's raw name. */
#include "source/git/git_trees.h"

#include <stdlib.h>
#include <sys/stat.h>

/* Old tools wrote other modes, such as 100664. This is how git reads them. */
static enum git_mode canonical_mode(uint32_t mode)
{
    if (S_ISREG(mode))
        return (mode & S_IXUSR) != 0 ? GIT_MODE_EXECUTABLE : GIT_MODE_FILE;
    if (S_ISLNK(mode))
        return GIT_MODE_SYMLINK;
    return S_ISDIR(mode) ? GIT_MODE_TREE : GIT_MODE_SUBMODULE;
}

/* It also stops at a malformed entry, which is how a new tree is checked. */
bool git_tree_next(const struct git_tree *tree, const struct git_format *format, size_t *offset,
                   struct git_entry *entry)
{
    const char *start = tree->bytes + *offset;
    const char *end = tree->bytes + tree->length;
    const char *next = start;
    uint32_t mode = 0;
    while (next < end && *next >= '0' && *next <= '7')
        mode = mode << 3 | (uint32_t)(*next++ - '0');
    if (next == start || next == end || *next++ != ' ')
        return false;
    const char *name_end = memchr(next, '\0', (size_t)(end - next));
    if (name_end == NULL || name_end == next || (size_t)(end - name_end) <= format->id_bytes)
        return false;
    *entry = (struct git_entry){.name = next, .mode = canonical_mode(mode)};
    memcpy(entry->id.bytes, name_end + 1, format->id_bytes);
    *offset = (size_t)(name_end - tree->bytes) + 1 + format->id_bytes;
    return true;
}

static bool is_well_formed(const struct git_tree *tree, const struct git_format *format)
{
    size_t offset = 0;
    struct git_entry entry;
    while (git_tree_next(tree, format, &offset, &entry)) {
    }
    return offset == tree->length;
}

struct git_tree *git_trees_find(const struct git_trees *trees, const struct git_id *id)
{
    const uint64_t number = interner_find(&trees->ids, id, sizeof *id);
    return number != INTERNER_ABSENT ? trees->items[number] : NULL;
}

struct git_tree *git_trees_read(struct git_trees *trees, struct git_reader *reader,
                                const struct git_id *id, const char *label, gammafs_error *error)
{
    const struct git_repository *repository = reader->repository;
    uint64_t number = interner_count(&trees->ids);
    if (!git_reader_fetch(reader, id, label, error) ||
        !git_reader_expect(reader, GIT_TYPE_TREE, label, error) ||
        !reserve(&trees->items, &trees->capacity, number + 1, sizeof(struct git_tree *), error))
        return NULL;
    struct git_tree *tree = allocate(1, sizeof *tree + reader->content.length, error);
    if (tree == NULL)
        return NULL;
    tree->entries_below = 0;
    tree->length = reader->content.length;
    memcpy(tree->bytes, reader->content.bytes, tree->length);
    if (!is_well_formed(tree, &repository->format))
        error_set(error, GAMMAFS_ERROR_INPUT, "%s: %s: object %s is malformed",
                  repository->invocation.path, label, git_id_print(&repository->format, id).digits);
    else if (interner_add(&trees->ids, id, sizeof *id, &number, error))
        return trees->items[number] = tree;
    free(tree);
    return NULL;
}

void git_trees_free(struct git_trees *trees)
{
    for (uint64_t number = 0; number < interner_count(&trees->ids); number++)
        free(trees->items[number]);
    free(trees->items);
    interner_free(&trees->ids);
}
