/* Selects snapshots. A term is the first of these that fits: a name, "latest", a range, a glob. */
#include "query/scope/scope.h"

#include "catalog/release_name.h"
#include "query/scope/glob.h"
#include "query/scope/lineage.h"
#include "support/bits.h"
#include "support/memory.h"

#include <fnmatch.h>
#include <sys/stat.h>

#define LATEST "latest"

struct selection {
    const struct catalog *catalog;
    struct snapshots *snapshots;
    bool found; /* the current term has selected a snapshot */
};

static void select_range(struct selection *selection, size_t first, size_t end)
{
    for (size_t index = first; index < end && index < selection->snapshots->count; index++)
        selection->found = selection->snapshots->items[index].is_selected = true;
}

/* A shell completes the name of a folder with a '/'. */
static size_t without_slashes(const char *text, size_t length)
{
    while (length > 0 && text[length - 1] == '/')
        length--;
    return length;
}

static uint32_t type_of(const struct selection *selection, size_t index, gammafs_error *error)
{
    const gammafs_entry entry = selection->snapshots->items[index].entries.first;
    return catalog_mode(selection->catalog, entry, error) & S_IFMT;
}

/*
 * The form of name that marks the releases among the snapshots of one type. A few names such as
 * "with-lua5.1" do not outweigh the versions beside them, nor does a stray "1" those like "p-5.1".
 */
static enum name_form find_release_form(const struct selection *selection, uint32_t type,
                                        gammafs_error *error)
{
    enum name_form best = NAME_WITHOUT_NUMBER;
    size_t versions = 0;
    size_t prefixed_versions = 0;
    /* Names that start with a letter come last, so from the end they are all counted first. */
    for (size_t index = selection->snapshots->count; index-- > 0 && !failed(error);) {
        if (type_of(selection, index, error) != type)
            continue;
        const struct release_name name =
            release_name_parse(selection->snapshots->items[index].name);
        prefixed_versions += name.form == NAME_WITH_VERSION && !name.starts_with_number;
        if (name.form == NAME_IS_VERSION && ++versions >= prefixed_versions)
            return NAME_IS_VERSION;
        if (name.form != NAME_IS_VERSION && name.form > best)
            best = name.form;
    }
    return best;
}

/*
 * The last release of one type, or the count of snapshots. A version with an unknown word, such as
 * 2.1-hotfix, is a release if it agrees with the last plain version about the leading "v".
 */
static size_t find_last_release(const struct selection *selection, uint32_t type,
                                gammafs_error *error)
{
    const size_t count = selection->snapshots->count;
    const enum name_form form = find_release_form(selection, type, error);
    size_t last_with_word[2] = {count, count}; /* without the "v", and with it */
    for (size_t index = count; index-- > 0 && !failed(error);) {
        if (type_of(selection, index, error) != type)
            continue;
        const struct release_name name =
            release_name_parse(selection->snapshots->items[index].name);
        size_t *with_word = &last_with_word[name.has_leading_v];
        if (form == NAME_IS_VERSION ? name.form == form : name.form >= form)
            return form == NAME_IS_VERSION && *with_word < count ? *with_word : index;
        if (name.starts_with_number && *with_word == count)
            *with_word = index;
    }
    return count;
}

/* A README beside the releases is no release, so a file counts only if there is no folder. */
static size_t find_latest(const struct selection *selection, gammafs_error *error)
{
    const size_t folder = find_last_release(selection, S_IFDIR, error);
    return folder < selection->snapshots->count ? folder
                                                : find_last_release(selection, S_IFREG, error);
}

/*
 * The snapshot with this name, or the count of snapshots. The name "latest" means the last release,
 * unless something other than a symlink has that name.
 */
static size_t find_name(const struct selection *selection, const char *text, size_t length,
                        gammafs_error *error)
{
    const struct snapshots *snapshots = selection->snapshots;
    const gammafs_bytes name = {(const uint8_t *)text, without_slashes(text, length)};
    size_t index = 0;
    while (index < snapshots->count &&
           catalog_compare_bytes(snapshots->items[index].name, name) != 0)
        index++;
    if (catalog_compare_bytes(name, bytes_of(LATEST)) == 0 &&
        (index == snapshots->count || type_of(selection, index, error) == S_IFLNK))
        return find_latest(selection, error);
    return index;
}

/* A name may hold ".." itself, so the term is split at each ".." in turn. */
static void select_between(struct selection *selection, const char *term, gammafs_error *error)
{
    const size_t count = selection->snapshots->count;
    for (const char *dots = strstr(term, ".."); dots != NULL && !selection->found && count > 0;
         dots = strstr(dots + 1, "..")) {
        const char *end = dots + 2;
        const size_t first =
            dots == term ? 0 : find_name(selection, term, (size_t)(dots - term), error);
        const size_t last =
            *end == '\0' ? count - 1 : find_name(selection, end, strlen(end), error);
        if (last < count)
            select_range(selection, first, last + 1);
    }
}

static bool select_matching(void *context, const char *glob, gammafs_error *error)
{
    struct selection *selection = context;
    struct buffer bare = {0};
    if (append_bytes(&bare, glob, without_slashes(glob, strlen(glob)), error))
        append_byte(&bare, '\0', error);
    for (size_t index = 0; index < selection->snapshots->count && !failed(error); index++) {
        const gammafs_bytes name = selection->snapshots->items[index].name;
        char text[GAMMAFS_MAX_NAME + 1];
        if (fnmatch((const char *)bare.bytes, catalog_name_text(name, text), 0) == 0)
            select_range(selection, index, index + 1);
    }
    buffer_free(&bare);
    return !failed(error);
}

/* A symlink such as current -> v2 holds no file, so it stands for the snapshot that it leads to. */
static size_t follow_symlink(const struct gammafs_image *image, const struct selection *selection,
                             size_t named, gammafs_error *error)
{
    const struct snapshots *snapshots = selection->snapshots;
    if (named == snapshots->count || type_of(selection, named, error) != S_IFLNK)
        return named;
    const struct snapshot *link = &snapshots->items[named];
    char name[GAMMAFS_MAX_NAME + 1];
    struct cursor cursor;
    gammafs_entry target = GAMMAFS_ROOT;
    if (!cursor_open(&cursor, image->catalog, link->entries.first, error) ||
        gammafs_follow_path(image, cursor.parent, catalog_name_text(link->name, name), &target,
                            NULL, error) != GAMMAFS_OK)
        return named;
    for (size_t index = 0; index < snapshots->count; index++)
        if (snapshots->items[index].entries.first == target)
            return index;
    fail(error, GAMMAFS_ERROR_NOT_FOUND,
         "%s: the symlink '%s' leads to no snapshot; search it with --under",
         container_name(image->container), name);
    return named;
}

/* Sets `is_selected` of snapshots that are in release order. */
static bool select_snapshots(const struct gammafs_image *image, const gammafs_query *query,
                             struct snapshots *snapshots, gammafs_error *error)
{
    for (size_t index = 0; index < snapshots->count; index++)
        snapshots->items[index].is_selected = false;
    for (size_t index = 0; index < query->snapshot_count && !failed(error); index++) {
        struct selection selection = {image->catalog, snapshots, false};
        const char *term = query->snapshots[index];
        const size_t named = follow_symlink(
            image, &selection, find_name(&selection, term, strlen(term), error), error);
        select_range(&selection, named, named + 1);
        select_between(&selection, term, error);
        if (!selection.found && !failed(error) &&
            glob_expand(term, select_matching, &selection, error) && !selection.found)
            fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no snapshot fits '%s'%s",
                 container_name(image->container), term,
                 strstr(term, "..") == NULL ? "" : "; a range takes two names, the earlier first");
    }
    return !failed(error);
}

bool scope_select_snapshots(struct scope *scope, const gammafs_query *query, bool keeps_parents,
                            gammafs_error *error)
{
    struct snapshots *snapshots = &scope->snapshots;
    return snapshots_sort_by_release(snapshots, error) &&
           select_snapshots(scope->image, query, snapshots, error) &&
           (!keeps_parents || lineage_mark_baselines(scope->image, snapshots, error)) &&
           scope_narrow(scope, error);
}

/* Appends the name of the snapshot that "latest" stands for, or that word if there is none. */
static bool append_latest(const struct gammafs_image *image, gammafs_entry under,
                          struct buffer *path, gammafs_error *error)
{
    struct snapshots snapshots = {0};
    const struct selection selection = {image->catalog, &snapshots, false};
    if (snapshots_list(image->catalog, under, &snapshots, error) &&
        snapshots_sort_by_release(&snapshots, error)) {
        const size_t index = find_name(&selection, LATEST, strlen(LATEST), error);
        const gammafs_bytes name =
            index < snapshots.count ? snapshots.items[index].name : bytes_of(LATEST);
        append_bytes(path, name.bytes, name.length, error);
    }
    snapshots_free(&snapshots);
    return !failed(error);
}

gammafs_status gammafs_resolve_revision(const gammafs_image *image, gammafs_entry under,
                                        const char *path, gammafs_entry *entry,
                                        gammafs_error *error)
{
    const gammafs_bytes revision = {(const uint8_t *)path, strcspn(path, "/")};
    if (catalog_compare_bytes(revision, bytes_of(LATEST)) != 0)
        return gammafs_follow_path(image, under, path, entry, NULL, error);
    struct cursor cursor;
    struct buffer named = {0};
    if (cursor_begin_call(&cursor, image->catalog, under, error) &&
        append_latest(image, under, &named, error) &&
        append_text(&named, path + revision.length, error) && append_byte(&named, '\0', error))
        gammafs_follow_path(image, under, (const char *)named.bytes, entry, NULL, error);
    buffer_free(&named);
    return error->status;
}
