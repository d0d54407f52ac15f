/*
 * Selects snapshots by terms, by ancestry and by time. A term is the first of these that fits: a
 * revision, a range, a glob.
 */
#include "query/scope/scope.h"

#include "image/revisions.h"
#include "query/scope/glob.h"

#include <fnmatch.h>
#include <stdlib.h>

struct selector {
    struct revisions revisions;
    struct snapshots *snapshots;
    bool found; /* the current term has selected a snapshot */
};

static void select_range(struct selector *selector, size_t first, size_t last)
{
    for (size_t index = first; index <= last && last < selector->snapshots->count; index++)
        selector->found = selector->snapshots->items[index].is_selected = true;
}

/* A name may hold ".." itself, so the term is split at each ".." in turn. */
static void select_between(struct selector *selector, const char *term, gammafs_error *error)
{
    const size_t count = selector->snapshots->count;
    for (const char *dots = strstr(term, ".."); dots != NULL && !selector->found && count > 0;
         dots = strstr(dots + 1, "..")) {
        const gammafs_bytes start = {(const uint8_t *)term, (size_t)(dots - term)};
        const gammafs_bytes end = bytes_of(dots + 2);
        const size_t first =
            start.length == 0 ? 0 : revisions_find(&selector->revisions, start, error);
        const size_t last =
            end.length == 0 ? count - 1 : revisions_find(&selector->revisions, end, error);
        select_range(selector, first, last);
    }
}

static bool select_matching(void *context, const char *glob, gammafs_error *error)
{
    struct selector *selector = context;
    /* A shell completes the name of a folder with a '/'. */
    size_t length = strlen(glob);
    while (length > 0 && glob[length - 1] == '/')
        length--;
    struct buffer bare = {0};
    if (append_bytes(&bare, glob, length, error))
        append_byte(&bare, '\0', error);
    for (size_t index = 0; index < selector->snapshots->count && !failed(error); index++) {
        const gammafs_bytes name = selector->snapshots->items[index].name;
        char text[GAMMAFS_MAX_NAME + 1];
        if (fnmatch((const char *)bare.bytes, catalog_name_text(name, text), 0) == 0)
            select_range(selector, index, index);
    }
    buffer_free(&bare);
    return !failed(error);
}

static bool select_terms(struct selector *selector, const char *const *terms, size_t count,
                         gammafs_error *error)
{
    struct revisions *revisions = &selector->revisions;
    for (size_t index = 0; index < count && !failed(error); index++) {
        const char *term = terms[index];
        const size_t named = revisions_follow_symlink(
            revisions, revisions_find(revisions, bytes_of(term), error), error);
        selector->found = false;
        select_range(selector, named, named);
        select_between(selector, term, error);
        if (!selector->found && !failed(error) &&
            glob_expand(term, select_matching, selector, error) && !selector->found)
            fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no snapshot fits '%s'%s",
                 container_name(revisions->image->container), term,
                 strstr(term, "..") == NULL ? "" : "; a range takes two names, the earlier first");
    }
    return !failed(error);
}

static bool keep_ancestors(struct selector *selector, const gammafs_selection *selection,
                           gammafs_error *error)
{
    if (selection->ancestor_count == 0)
        return true;
    struct snapshots *snapshots = selector->snapshots;
    bool *marks = allocate_zeroed(snapshots->count, sizeof *marks, error);
    for (size_t index = 0; index < selection->ancestor_count && !failed(error); index++) {
        const size_t last =
            revisions_require(&selector->revisions, bytes_of(selection->ancestors[index]), error);
        if (last != NO_SNAPSHOT)
            revisions_mark_ancestors(&selector->revisions, last, marks, error);
    }
    for (size_t index = 0; index < snapshots->count && !failed(error); index++)
        snapshots->items[index].is_selected &= marks[index];
    free(marks);
    return !failed(error);
}

static bool keep_period(struct selector *selector, const gammafs_selection *selection,
                        gammafs_error *error)
{
    if (selection->since == NULL && selection->until == NULL)
        return true;
    gammafs_period since = {.first = INT64_MIN};
    gammafs_period until = {.last = INT64_MAX};
    if ((selection->since != NULL &&
         gammafs_parse_time(selection->since, &since, error) != GAMMAFS_OK) ||
        (selection->until != NULL &&
         gammafs_parse_time(selection->until, &until, error) != GAMMAFS_OK))
        return false;
    if (since.first > until.last)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--since %s is later than --until %s",
                    selection->since, selection->until);
    for (size_t index = 0; index < selector->snapshots->count && !failed(error); index++) {
        struct snapshot *snapshot = &selector->snapshots->items[index];
        const int64_t time = snapshot_time(selector->revisions.image->catalog, snapshot, error);
        snapshot->is_selected &= since.first <= time && time <= until.last;
    }
    return !failed(error);
}

bool query_selects_snapshots(const gammafs_query *query)
{
    const gammafs_selection *selection = query->selection;
    return query->snapshot_count > 0 ||
           (selection != NULL && (selection->snapshot_count > 0 || selection->ancestor_count > 0 ||
                                  selection->since != NULL || selection->until != NULL));
}

bool query_select_snapshots(const struct gammafs_image *image, const gammafs_query *query,
                            struct snapshots *snapshots, gammafs_error *error)
{
    static const gammafs_selection everything = {0};
    const gammafs_selection *selection = query->selection != NULL ? query->selection : &everything;
    struct selector selector = {.revisions = {image, snapshots}, .snapshots = snapshots};
    for (size_t index = 0; index < snapshots->count; index++)
        snapshots->items[index].is_selected =
            query->snapshot_count == 0 && selection->snapshot_count == 0;
    const bool selected =
        snapshots_sort_by_release(snapshots, error) &&
        select_terms(&selector, query->snapshots, query->snapshot_count, error) &&
        select_terms(&selector, selection->snapshots, selection->snapshot_count, error) &&
        keep_ancestors(&selector, selection, error) && keep_period(&selector, selection, error);
    revisions_free(&selector.revisions);
    return selected;
}

bool scope_select_snapshots(struct scope *scope, const gammafs_query *query, bool keeps_parents,
                            gammafs_error *error)
{
    struct snapshots *snapshots = &scope->snapshots;
    return query_select_snapshots(scope->image, query, snapshots, error) &&
           (!keeps_parents || lineage_mark_baselines(scope->image, snapshots, error)) &&
           scope_narrow(scope, error);
}

gammafs_status gammafs_select_snapshots(const gammafs_image *image, gammafs_entry under,
                                        const gammafs_selection *selection,
                                        gammafs_entry_function visit, void *context,
                                        gammafs_error *error)
{
    struct cursor cursor;
    struct snapshots snapshots = {0};
    if (cursor_begin_call(&cursor, image->catalog, under, error) &&
        snapshots_list(image->catalog, under, &snapshots, error))
        query_select_snapshots(image, &(gammafs_query){.selection = selection}, &snapshots, error);
    for (size_t index = 0; index < snapshots.count && !failed(error); index++)
        if (snapshots.items[index].is_selected &&
            !visit(context, snapshots.items[index].entries.first))
            fail_cancelled(error);
    snapshots_free(&snapshots);
    return error->status;
}
