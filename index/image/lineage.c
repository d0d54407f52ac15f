/* Finds the parents of a commit by the first digits of their IDs, which name their folders. */
#include "image/lineage.h"

#include "catalog/release_name.h"
#include "support/bits.h"

#include <stdlib.h>

const uint8_t *lineage_commit_digits(const struct gammafs_image *image,
                                     const struct snapshot *snapshot, gammafs_error *error)
{
    const uint8_t *digits = release_name_commit(snapshot->name);
    if (digits != NULL)
        return digits;
    /* A range may start from a commit that the image holds as a tag. */
    const gammafs_bytes commit =
        snapshot_find_xattr(image->catalog, snapshot, XATTR_GIT_COMMIT, error);
    return commit.length >= COMMIT_FOLDER_DIGITS ? commit.bytes : NULL;
}

bool lineage_start(struct lineage *lineage, const struct gammafs_image *image,
                   const struct snapshots *snapshots, gammafs_error *error)
{
    *lineage = (struct lineage){.image = image, .snapshots = snapshots};
    for (size_t index = 0; index < snapshots->count && !failed(error); index++) {
        const uint8_t *digits = lineage_commit_digits(image, &snapshots->items[index], error);
        if (digits != NULL)
            dictionary_add(&lineage->folders, digits, COMMIT_FOLDER_DIGITS, index, error);
    }
    return !failed(error);
}

size_t lineage_first_with_commit(const struct lineage *lineage, size_t snapshot,
                                 gammafs_error *error)
{
    const uint8_t *digits =
        lineage_commit_digits(lineage->image, &lineage->snapshots->items[snapshot], error);
    return digits == NULL
               ? snapshot
               : dictionary_find(&lineage->folders, digits, COMMIT_FOLDER_DIGITS, snapshot);
}

/* The IDs of a commit's parents, with spaces between them. NULL bytes for any other snapshot. */
static gammafs_bytes parent_names(const struct lineage *lineage, size_t snapshot,
                                  gammafs_error *error)
{
    const struct catalog *catalog = lineage->image->catalog;
    const struct snapshot *child = &lineage->snapshots->items[snapshot];
    const gammafs_bytes grafted =
        snapshot_find_xattr(catalog, child, XATTR_GIT_SUBSTITUTE_PARENTS, error);
    return grafted.bytes != NULL ? grafted
                                 : snapshot_find_xattr(catalog, child, XATTR_GIT_PARENTS, error);
}

static bool find_named_parents(struct lineage *lineage, gammafs_bytes names, size_t snapshot,
                               gammafs_error *error)
{
    lineage->parents.count = 0;
    lineage->first_missing_parent = SIZE_MAX;
    if (names.bytes == NULL)
        return !failed(error) &&
               (snapshot == 0 || numbers_push(&lineage->parents, snapshot - 1, error));
    for (size_t start = 0; start + COMMIT_FOLDER_DIGITS <= names.length;) {
        const uint8_t *name = names.bytes + start;
        const uint64_t parent =
            dictionary_find(&lineage->folders, name, COMMIT_FOLDER_DIGITS, UINT64_MAX);
        if (parent == UINT64_MAX)
            lineage->first_missing_parent =
                minimum(lineage->first_missing_parent, lineage->parents.count);
        else if (!numbers_push(&lineage->parents, parent, error))
            return false;
        const uint8_t *space = memchr(name, ' ', names.length - start);
        start = space == NULL ? names.length : (size_t)(space - names.bytes) + 1;
    }
    return !failed(error);
}

bool lineage_find_commit_parents(struct lineage *lineage, size_t snapshot, gammafs_error *error)
{
    return find_named_parents(lineage, parent_names(lineage, snapshot, error), snapshot, error);
}

bool lineage_find_parents(struct lineage *lineage, size_t snapshot, gammafs_error *error)
{
    return release_name_commit(lineage->snapshots->items[snapshot].name) != NULL
               ? lineage_find_commit_parents(lineage, snapshot, error)
               : find_named_parents(lineage, (gammafs_bytes){0}, snapshot, error);
}

/* The children of each commit, as linked lists. A place counts from 1, and 0 ends a list. */
struct child_lists {
    uint64_t *first_places; /* for each snapshot */
    struct numbers links;   /* for each place, a child and the next place */
    struct numbers orphans; /* the snapshots that lack a parent */
};

static bool add_child(struct child_lists *lists, size_t parent, size_t child, gammafs_error *error)
{
    const uint64_t link[] = {child, lists->first_places[parent]};
    lists->first_places[parent] = lists->links.count / 2 + 1;
    return numbers_append(&lists->links, link, 2, error);
}

/* A second snapshot of one commit counts as a child of the first. */
static bool list_children(struct lineage *lineage, struct child_lists *lists, gammafs_error *error)
{
    for (size_t index = 0; index < lineage->snapshots->count && !failed(error); index++) {
        if (lineage_commit_digits(lineage->image, &lineage->snapshots->items[index], error) ==
                NULL ||
            !add_child(lists, lineage_first_with_commit(lineage, index, error), index, error) ||
            !lineage_find_commit_parents(lineage, index, error))
            continue;
        for (size_t parent = 0; parent < lineage->parents.count; parent++)
            add_child(lists, lineage->parents.values[parent], index, error);
        if (lineage->first_missing_parent != SIZE_MAX)
            numbers_push(&lists->orphans, index, error);
    }
    return !failed(error);
}

bool lineage_mark_descendants(struct lineage *lineage, size_t commit, bool *marks,
                              gammafs_error *error)
{
    struct child_lists lists = {
        .first_places = allocate_zeroed(lineage->snapshots->count, sizeof(uint64_t), error)};
    struct numbers pending = {0};
    if (lists.first_places != NULL && list_children(lineage, &lists, error) &&
        lists.links.values != NULL)
        numbers_push(&pending, lineage_first_with_commit(lineage, commit, error), error);
    while (pending.count > 0 && !failed(error)) {
        for (uint64_t place = lists.first_places[pending.values[--pending.count]]; place != 0;) {
            const uint64_t *link = &lists.links.values[2 * (place - 1)];
            if (!marks[link[0]])
                numbers_push(&pending, link[0], error);
            marks[link[0]] = true;
            place = link[1];
        }
    }
    bool has_gap = false;
    for (size_t index = 0; index < lists.orphans.count; index++)
        has_gap |= !marks[lists.orphans.values[index]];
    free(lists.first_places);
    numbers_free(&lists.links);
    numbers_free(&lists.orphans);
    numbers_free(&pending);
    return has_gap;
}

void lineage_free(struct lineage *lineage)
{
    dictionary_free(&lineage->folders);
    numbers_free(&lineage->parents);
}

bool lineage_mark_baselines(const struct gammafs_image *image, struct snapshots *snapshots,
                            gammafs_error *error)
{
    struct lineage lineage;
    lineage_start(&lineage, image, snapshots, error);
    for (size_t index = 0; index < snapshots->count && !failed(error); index++) {
        if (!snapshots->items[index].is_selected || !lineage_find_parents(&lineage, index, error))
            continue;
        for (size_t parent = 0; parent < lineage.parents.count; parent++)
            snapshots->items[lineage.parents.values[parent]].is_baseline = true;
    }
    lineage_free(&lineage);
    return !failed(error);
}
