/* Finds the parents of a commit by the first digits of their IDs, which name their folders. */
#include "image/lineage.h"

#include "catalog/release_name.h"
#include "support/bits.h"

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
