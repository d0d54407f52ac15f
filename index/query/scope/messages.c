/* Leads between the snapshots of an image and their messages, which have the same paths. */
#include "query/scope/messages.h"

#include "catalog/annex.h"
#include "support/escape.h"

#include <stdlib.h>

bool messages_open(struct messages *messages, const struct gammafs_image *original,
                   const gammafs_query *query, gammafs_error *error)
{
    const struct catalog *catalog = original->catalog;
    *messages = (struct messages){.original = original, .query = query, .image = *original};
    messages->image.catalog = NULL;
    struct cursor top;
    struct cursor found;
    if (!cursor_begin_call(&found, catalog, query->under, error))
        return false;
    if (!annex_has_messages(catalog, error) ||
        !annex_find_messages(catalog, GAMMAFS_ROOT, &top, error))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "%s holds no commit messages; `gammafs add` stores them under --all or "
                    "--messages",
                    container_name(original->container));
    if (!annex_find_messages(catalog, query->under, &found, error))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "%s holds no commit message for that path; search a commit's folder, or the "
                    "folder above it",
                    container_name(original->container));
    messages->under = found.entry - top.entry;
    messages->image.catalog = annex_as_catalog(&top, error);
    return messages->image.catalog != NULL;
}

void messages_close(struct messages *messages)
{
    free(messages->image.catalog);
}

bool messages_find_snapshot(const struct messages *messages, gammafs_entry message,
                            gammafs_entry *snapshot, gammafs_error *error)
{
    struct buffer path = {0};
    struct cursor cursor;
    if (catalog_append_path(messages->image.catalog, GAMMAFS_ROOT, message, &path, error) &&
        append_byte(&path, '\0', error) &&
        cursor_open(&cursor, messages->original->catalog, GAMMAFS_ROOT, error) &&
        (cursor_follow(&cursor, (const char *)path.bytes, error) ||
         fail_damaged(error, messages->original->container, "a message has no snapshot")))
        *snapshot = cursor.entry;
    buffer_free(&path);
    return !failed(error);
}

bool messages_open_scope(const struct messages *messages, struct scope *scope, gammafs_error *error)
{
    gammafs_info info = {0};
    catalog_describe(messages->image.catalog, &info);
    const bool opened = scope_open(scope, &messages->image, messages->under, error);
    scope->most_bytes = info.bytes;
    return opened;
}

/* Lists the query's snapshots in path order, with `is_selected` set. */
static bool list_selected(const struct messages *messages, struct snapshots *snapshots,
                          gammafs_error *error)
{
    const gammafs_query *query = messages->query;
    if (!snapshots_list(messages->original->catalog, query->under, snapshots, error))
        return false;
    if (query_selects_snapshots(query) &&
        query_select_snapshots(messages->original, query, snapshots, error))
        snapshots_sort_by_path(snapshots);
    return !failed(error);
}

/* Finds the message of a snapshot. The snapshots must come in path order, as the messages do. */
static struct snapshot *next_message(const struct snapshots *listed, size_t *next,
                                     const struct snapshot *snapshot)
{
    return *next < listed->count &&
                   catalog_compare_bytes(listed->items[*next].name, snapshot->name) == 0
               ? &listed->items[(*next)++]
               : NULL;
}

bool messages_select(const struct messages *messages, struct scope *scope, gammafs_error *error)
{
    if (!snapshots_list(messages->image.catalog, messages->under, &scope->snapshots, error) ||
        !query_selects_snapshots(messages->query))
        return !failed(error);
    if (scope->base != messages->under)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "one commit has one message; select snapshots in the folder above it");
    struct snapshots snapshots = {0};
    list_selected(messages, &snapshots, error);
    for (size_t index = 0, next = 0; index < snapshots.count && !failed(error); index++) {
        struct snapshot *message = next_message(&scope->snapshots, &next, &snapshots.items[index]);
        if (message != NULL)
            message->is_selected = snapshots.items[index].is_selected;
    }
    snapshots_free(&snapshots);
    return !failed(error) && scope_narrow(scope, error);
}

/* Gives the name of a selected folder without a message, or none. The caller checks `error`. */
static gammafs_bytes find_lacking(const struct messages *messages, gammafs_error *error)
{
    const struct catalog *catalog = messages->image.catalog;
    struct cursor folder;
    struct cursor found;
    struct snapshots snapshots = {0};
    struct snapshots listed = {0};
    gammafs_bytes lacking = {0};
    if (cursor_open(&folder, messages->original->catalog, messages->query->under, error) &&
        cursor_open(&found, catalog, messages->under, error) && found.is_directory &&
        found.children < folder.children && snapshots_list(catalog, found.entry, &listed, error))
        list_selected(messages, &snapshots, error);
    for (size_t index = 0, next = 0; index < snapshots.count && lacking.length == 0; index++) {
        const struct snapshot *snapshot = &snapshots.items[index];
        if (next_message(&listed, &next, snapshot) == NULL && snapshot->is_selected &&
            snapshot->entries.end > snapshot->entries.first + 1)
            lacking = snapshot->name;
    }
    snapshots_free(&snapshots);
    snapshots_free(&listed);
    return lacking;
}

bool messages_note_lacking(const struct messages *messages, struct buffer *notes,
                           gammafs_error *error)
{
    const gammafs_bytes name = find_lacking(messages, error);
    return !failed(error) &&
           (name.length == 0 ||
            (append_text(notes, "the search passed over folders without a message, such as ",
                         error) &&
             append_escaped(notes, name, ESCAPE_NAME | ESCAPE_TERMINAL, error) &&
             append_text(notes, "; if they are from git, add them again", error) &&
             append_byte(notes, '\0', error)));
}
