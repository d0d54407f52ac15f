/* Lists the revisions that are words: all of them, or those that have a certain commit. */
#include "catalog/release_name.h"
#include "image/refs.h"
#include "image/revisions.h"

#include <stdlib.h>

/* A word that is ambiguous, or that names nothing here, is no ref. */
static bool visit_word(struct revisions *revisions, const char *word, gammafs_ref_function visit,
                       void *context, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    const size_t found = revisions_require(revisions, bytes_of(word), &cause);
    if (found == NO_SNAPSHOT)
        return cause.status == GAMMAFS_ERROR_NOT_FOUND || fail_with(error, &cause);
    return visit(context, word, revisions->snapshots->items[found].entries.first) ||
           fail_cancelled(error);
}

/* The snapshots from git that are named after a tag or a branch. */
static bool visit_named_commits(const struct revisions *revisions, gammafs_ref_function visit,
                                void *context, gammafs_error *error)
{
    for (size_t index = 0; index < revisions->snapshots->count && !failed(error); index++) {
        const struct snapshot *snapshot = &revisions->snapshots->items[index];
        char name[GAMMAFS_MAX_NAME + 1];
        if (release_name_commit(snapshot->name) == NULL &&
            strcmp(catalog_name_text(snapshot->name, name), REVISION_HEAD) != 0 &&
            strcmp(name, REVISION_LATEST) != 0 &&
            lineage_commit_digits(revisions->image, snapshot, error) != NULL &&
            !visit(context, name, snapshot->entries.first))
            fail_cancelled(error);
    }
    return !failed(error);
}

static bool visit_refs(struct revisions *revisions, gammafs_entry under, gammafs_ref_function visit,
                       void *context, gammafs_error *error)
{
    struct cursor folder;
    struct folder_refs refs;
    if (!cursor_open(&folder, revisions->image->catalog, under, error) ||
        !folder_refs_open(&refs, &folder, error))
        return false;
    const bool is_head_stored =
        refs.are_stored && !cursor_enter(&folder, bytes_of(REVISION_HEAD), error);
    return (is_head_stored || visit_word(revisions, REVISION_HEAD, visit, context, error)) &&
           folder_refs_visit(&refs, visit, context, error) &&
           visit_word(revisions, REVISION_LATEST, visit, context, error) &&
           visit_named_commits(revisions, visit, context, error);
}

gammafs_status gammafs_list_refs(const gammafs_image *image, gammafs_entry under,
                                 gammafs_ref_function visit, void *context, gammafs_error *error)
{
    struct directory_revisions open;
    if (directory_revisions_open(&open, image, under, error))
        visit_refs(&open.revisions, under, visit, context, error);
    directory_revisions_close(&open);
    return error->status;
}

/* ---- The refs that contain a commit ---- */

struct descendants {
    struct interner entries;
    gammafs_ref_function visit;
    void *context;
};

static bool visit_if_descendant(void *context, const char *name, gammafs_entry snapshot)
{
    const struct descendants *descendants = context;
    return strcmp(name, REVISION_LATEST) == 0 ||
           interner_find(&descendants->entries, &snapshot, sizeof snapshot) == INTERNER_ABSENT ||
           descendants->visit(descendants->context, name, snapshot);
}

static bool find_descendants(const struct revisions *revisions, size_t commit,
                             struct interner *entries, gammafs_error *error)
{
    const struct snapshots *snapshots = revisions->snapshots;
    const char *image_name = container_name(revisions->image->container);
    char name[GAMMAFS_MAX_NAME + 1];
    catalog_name_text(snapshots->items[commit].name, name);
    if (lineage_commit_digits(revisions->image, &snapshots->items[commit], error) == NULL)
        return fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: '%s' is no commit, so no ref contains it",
                    image_name, name);
    struct lineage lineage = {0};
    bool *marks = allocate_zeroed(snapshots->count, sizeof *marks, error);
    if (marks != NULL && lineage_start(&lineage, revisions->image, snapshots, error) &&
        lineage_mark_descendants(&lineage, commit, marks, error) &&
        !revisions_have_commit_folders(revisions))
        fail(error, GAMMAFS_ERROR_NOT_FOUND,
             "%s: '%s' has descendants that the image cannot tell without the commits between its "
             "tags; pack with --all",
             image_name, name);
    for (size_t index = 0; marks != NULL && index < snapshots->count && !failed(error); index++)
        if (marks[index])
            interner_number(entries, &snapshots->items[index].entries.first, sizeof(gammafs_entry),
                            error);
    lineage_free(&lineage);
    free(marks);
    return !failed(error);
}

gammafs_status gammafs_list_refs_containing(const gammafs_image *image, gammafs_entry snapshot,
                                            gammafs_ref_function visit, void *context,
                                            gammafs_error *error)
{
    struct cursor cursor;
    if (cursor_begin_call(&cursor, image->catalog, snapshot, error) && snapshot == GAMMAFS_ROOT)
        fail(error, GAMMAFS_ERROR_ARGUMENT, "the root is no commit");
    if (failed(error))
        return error->status;
    struct directory_revisions open;
    struct descendants descendants = {.visit = visit, .context = context};
    if (directory_revisions_open(&open, image, cursor.parent, error) &&
        find_descendants(&open.revisions, revisions_index_of(&open.revisions, snapshot),
                         &descendants.entries, error))
        visit_refs(&open.revisions, cursor.parent, visit_if_descendant, &descendants, error);
    interner_free(&descendants.entries);
    directory_revisions_close(&open);
    return error->status;
}
