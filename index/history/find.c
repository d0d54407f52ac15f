/*
 * Finds the runs of snapshots that have a name, or a file's bytes. A name comes or goes only where
 * two neighbouring snapshots differ, so names are followed through those differences, in the
 * subtrees that hold a matching name. Bytes are one content, whose files a fold finds without
 * entering any other subtree.
 */
#include "catalog/difference.h"
#include "content/hash_index.h"
#include "history/runs.h"
#include "query/scope/glob.h"
#include "query/scope/scope.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

enum {
    COMPARED_BYTES = 1 << 20
};

struct history_search {
    const gammafs_run_request *request;
    struct job job;
    struct scope scope; /* its snapshots are the selected ones, in release order */
    struct run_list runs;
    size_t snapshot; /* the one that is being taken */

    /* Whether the entry at this path counts. The caller checks `error`. */
    bool (*is_wanted)(struct history_search *search, gammafs_entry entry, const char *path,
                      bool is_directory, gammafs_error *error);
    struct wanted_names *names; /* those that such an entry may have, or NULL for any */
    struct glob *globs;         /* the alternatives of the braces */
    size_t glob_count;
    size_t glob_capacity;
    size_t state_bytes;       /* of all globs */
    const uint8_t *top_state; /* of all globs, inside the snapshots that are being compared */
    struct buffer state;      /* room for one glob's */
    gammafs_error failure;    /* of a visit, which can only give false */
};

/* End the search after a failure too. */
static bool begin_search(struct history_search *search, const gammafs_image *image,
                         const gammafs_run_request *request, gammafs_error *error)
{
    *search = (struct history_search){.request = request,
                                      .job = {.threads = 1, .observer = request->observer}};
    struct scope *scope = &search->scope;
    const gammafs_query query = {.selection = request->selection};
    error_clear(error);
    return scope_open(scope, image, request->under, error) &&
           snapshots_list(image->catalog, request->under, &scope->snapshots, error) &&
           (!query_selects_snapshots(&query) ||
            scope_select_snapshots(scope, &query, false, error)) &&
           snapshots_sort_by_release(&scope->snapshots, error);
}

static gammafs_status end_search(struct history_search *search, gammafs_error *error)
{
    if (failed(&search->failure))
        *error = search->failure;
    if (!failed(error))
        runs_visit(&search->runs, &search->scope.snapshots, search->request, error);
    for (size_t index = 0; index < search->glob_count; index++)
        glob_free(&search->globs[index]);
    free(search->globs);
    buffer_free(&search->state);
    runs_free(&search->runs);
    scope_free(&search->scope);
    return error->status;
}

/* ---- Following entries through the differences ---- */

/* A snapshot as the walk sees it. All zero for none. */
struct walked_snapshot {
    struct cursor folder; /* all zero unless the snapshot is a folder */
    bool is_wanted;       /* the snapshot itself */
    struct buffer state;  /* of all globs inside it */
};

static bool take_change(void *context, const gammafs_change *change)
{
    struct history_search *search = context;
    gammafs_error *error = &search->failure;
    if (change->kind == GAMMAFS_CHANGE_ATTRIBUTES)
        return true;
    const bool was_wanted =
        change->kind != GAMMAFS_CHANGE_ADDED &&
        search->is_wanted(search, change->before, change->path, change->is_directory, error);
    const bool is_wanted =
        change->kind != GAMMAFS_CHANGE_DELETED &&
        search->is_wanted(search, change->after, change->path, change->is_directory, error);
    if (was_wanted != is_wanted)
        runs_toggle(&search->runs, (struct find){.path = bytes_of(change->path)}, search->snapshot,
                    error);
    return !failed(error);
}

/* A path that only one of the two has toggles its run, so their order does not matter. */
static bool compare_folders(struct history_search *search, const struct walked_snapshot *one,
                            const struct cursor *other, gammafs_error *error)
{
    const struct difference_request request = {.ignores_attributes = true,
                                               .names = search->names,
                                               .job = &search->job,
                                               .visit = take_change,
                                               .context = search};
    search->top_state = one->state.bytes;
    return !one->folder.is_directory || catalog_difference(&one->folder, other, &request, error);
}

/* As with --include, a glob of paths may start with the snapshot's name, or inside the snapshot. */
static bool open_snapshot(struct history_search *search, const struct snapshot *snapshot,
                          struct walked_snapshot *walked, gammafs_error *error)
{
    struct cursor cursor;
    char name[GAMMAFS_MAX_NAME + 1];
    catalog_name_text(snapshot->name, name);
    if (!cursor_open(&cursor, search->scope.image->catalog, snapshot->entries.first, error) ||
        !buffer_reserve(&walked->state, search->state_bytes + 1, error))
        return false;
    walked->folder = cursor.is_directory ? cursor : (struct cursor){0};
    walked->state.length = search->state_bytes;
    uint8_t *state = memset(walked->state.bytes, 0, search->state_bytes);
    for (size_t index = 0, at = 0; index < search->glob_count;
         at += search->globs[index++].state_bytes)
        glob_enter(&search->globs[index], state + at, "", true);
    search->top_state = state;
    walked->is_wanted = search->is_wanted(search, cursor.entry, name, cursor.is_directory, error);
    for (size_t index = 0, at = 0; index < search->glob_count;
         at += search->globs[index++].state_bytes)
        glob_enter(&search->globs[index], state + at, name, true);
    return !failed(error);
}

static bool take_snapshot(struct history_search *search, const struct walked_snapshot *before,
                          const struct walked_snapshot *after, gammafs_error *error)
{
    static const struct cursor nothing = {0};
    if (before->is_wanted != after->is_wanted &&
        !runs_toggle(&search->runs, (struct find){.path = bytes_of(".")}, search->snapshot, error))
        return false;
    if (before->folder.is_directory && after->folder.is_directory &&
        memcmp(before->state.bytes, after->state.bytes, search->state_bytes) == 0)
        return compare_folders(search, before, &after->folder, error);
    return compare_folders(search, before, &nothing, error) &&
           compare_folders(search, after, &nothing, error);
}

static void follow_entries(struct history_search *search, gammafs_error *error)
{
    const struct snapshots *snapshots = &search->scope.snapshots;
    struct walked_snapshot walked[2] = {0};
    for (; search->snapshot < snapshots->count; search->snapshot++) {
        struct walked_snapshot *after = &walked[search->snapshot % 2];
        if (!open_snapshot(search, &snapshots->items[search->snapshot], after, error) ||
            !take_snapshot(search, &walked[1 - search->snapshot % 2], after, error))
            break;
    }
    buffer_free(&walked[0].state);
    buffer_free(&walked[1].state);
}

/* ---- Names ---- */

static bool add_glob(void *context, const char *text, gammafs_error *error)
{
    struct history_search *search = context;
    if (!reserve(&search->globs, &search->glob_capacity, search->glob_count + 1,
                 sizeof *search->globs, error))
        return false;
    struct glob *glob = &search->globs[search->glob_count++];
    *glob = (struct glob){0};
    if (!glob_compile(glob, text, error))
        return false;
    search->state_bytes += glob->state_bytes;
    return glob->components.length > 0
               ? buffer_reserve(&search->state, glob->state_bytes + 1, error)
               : fail(error, GAMMAFS_ERROR_ARGUMENT, "bad glob '%s': it names nothing", text);
}

static bool ends_like(const struct glob *glob, const char *name)
{
    return fnmatch((const char *)glob->components.bytes + glob->last_component, name, 0) == 0;
}

/* `state` starts as that of the folder where the path starts. */
static bool matches_path(const struct glob *glob, uint8_t *state, const char *path)
{
    for (const char *slash; (slash = strchr(path, '/')) != NULL; path = slash + 1) {
        char name[GAMMAFS_MAX_NAME + 1];
        const gammafs_bytes folder = {(const uint8_t *)path, (size_t)(slash - path)};
        glob_enter(glob, state, catalog_name_text(folder, name), false);
    }
    return glob_matches(glob, state, path);
}

static bool has_matching_name(struct history_search *search, gammafs_entry entry, const char *path,
                              bool is_directory, gammafs_error *error)
{
    (void)entry;
    (void)error;
    const char *slash = strrchr(path, '/');
    const uint8_t *top_state = search->top_state;
    for (const struct glob *glob = search->globs; glob < search->globs + search->glob_count;
         top_state += glob++->state_bytes)
        if ((is_directory || !glob->names_directory) &&
            ends_like(glob, slash != NULL ? slash + 1 : path) &&
            matches_path(glob, memcpy(search->state.bytes, top_state, glob->state_bytes), path))
            return true;
    return false;
}

static bool ends_like_a_glob(void *context, const char *name)
{
    const struct history_search *search = context;
    for (size_t index = 0; index < search->glob_count; index++)
        if (ends_like(&search->globs[index], name))
            return true;
    return false;
}

gammafs_status gammafs_find_names(const gammafs_image *image, const char *glob,
                                  const gammafs_run_request *request, gammafs_error *error)
{
    struct history_search search;
    const bool has_begun = begin_search(&search, image, request, error);
    search.is_wanted = has_matching_name;
    struct wanted_names names = {
        .catalog = image->catalog, .is_wanted = ends_like_a_glob, .context = &search};
    search.names = &names;
    /* After `search -g '!*.c'`, an empty answer would pass for "there are only such files". */
    if (has_begun && glob[0] == '!')
        fail(error, GAMMAFS_ERROR_ARGUMENT,
             "bad glob '%s': find cannot negate; for a name that starts with !, write \\!", glob);
    /* The image's distinct names are far fewer than the subtrees of a long history. */
    if (!failed(error) && glob_expand(glob, add_glob, &search, error) &&
        (catalog_name_count(image->catalog) > search.scope.entries ||
         wanted_names_exist(&names, error)))
        follow_entries(&search, error);
    wanted_names_free(&names);
    return end_search(&search, error);
}

/* ---- Copies ---- */

static bool is_empty_file(struct history_search *search, gammafs_entry entry, const char *path,
                          bool is_directory, gammafs_error *error)
{
    (void)path;
    struct cursor cursor;
    return !is_directory && cursor_open(&cursor, search->scope.image->catalog, entry, error) &&
           S_ISREG(cursor_type(&cursor, error)) && cursor_content(&cursor, error) == CONTENT_NONE;
}

/* The caller checks `error`. */
static bool has_bytes(const struct history_search *search, uint64_t number, gammafs_bytes bytes,
                      gammafs_error *error)
{
    const struct contents *contents = search->scope.image->contents;
    struct content content;
    if (!content_get(contents, number, &content, error) || content.size != bytes.length)
        return false;
    uint8_t *part = allocate(minimum(bytes.length, COMPARED_BYTES), 1, error);
    bool is_equal = part != NULL;
    for (size_t offset = 0; is_equal && offset < bytes.length; offset += COMPARED_BYTES) {
        const size_t length = minimum(bytes.length - offset, COMPARED_BYTES);
        is_equal = job_continues(&search->job, error) &&
                   content_read(contents, &content, offset, length, part, error) &&
                   memcmp(part, bytes.bytes + offset, length) == 0;
    }
    free(part);
    return is_equal;
}

/* The hash of a file with holes depends on where the holes are, so such files go by their size. */
static bool propose_contents(const struct contents *contents, gammafs_bytes bytes,
                             struct numbers *proposed, gammafs_error *error)
{
    if (contents_hole_count(contents) > 0 && memchr(bytes.bytes, 0, bytes.length) != NULL) {
        for (uint64_t number = 0; number < contents_count(contents) && !failed(error); number++)
            numbers_push(proposed, number, error);
        return !failed(error);
    }
    struct hash_index *hashes =
        hash_index_open(contents_container(contents), &content_hashes, error);
    if (hashes == NULL)
        return false;
    hash_index_find(hashes, XXH3_64bits(bytes.bytes, bytes.length), SIZE_MAX, proposed, error);
    hash_index_close(hashes);
    return !failed(error);
}

/* NULL on failure. */
static struct file_set *find_files(const struct history_search *search, gammafs_bytes bytes,
                                   gammafs_error *error)
{
    const struct scope *scope = &search->scope;
    struct numbers proposed = {0};
    size_t equal = 0;
    propose_contents(scope->image->contents, bytes, &proposed, error);
    for (size_t index = 0; index < proposed.count && !failed(error); index++)
        if (has_bytes(search, proposed.values[index], bytes, error))
            proposed.values[equal++] = proposed.values[index];
    struct file_set *files =
        file_set_new(scope->image->catalog, (struct entry_range){scope->first, scope->end},
                     bit_width(equal), error);
    for (size_t index = 0; index < equal && !failed(error); index++)
        file_set_add(files, proposed.values[index], error);
    numbers_free(&proposed);
    if (!failed(error) && file_set_finish(files, error))
        return files;
    file_set_free(files);
    return NULL;
}

/* The paths of the copies in each subtree, as sets whose lines have no text. */
struct copy_sets {
    struct interner paths;
    struct line_sets sets;
};

static bool take_copy(void *context, struct listed_file file, gammafs_bytes class,
                      struct subtotal *total, gammafs_error *error)
{
    (void)file;
    struct copy_sets *copies = context;
    const gammafs_bytes path = scope_path_in_class(class);
    const struct matching_line line = {
        .path = interner_number(&copies->paths, path.bytes, path.length, error)};
    total->set = line_sets_add_line(&copies->sets, line, error);
    return !failed(error);
}

static bool unite_copies(void *context, const uint32_t *sets, size_t count, uint32_t *united,
                         gammafs_error *error)
{
    *united = line_sets_unite(&((struct copy_sets *)context)->sets, sets, count, error);
    return !failed(error);
}

static bool describe_copy(void *context, struct matching_line line, struct find *find)
{
    find->path = interner_get(&((const struct copy_sets *)context)->paths, line.path);
    return true;
}

static void follow_files(struct history_search *search, const struct file_set *files,
                         gammafs_error *error)
{
    struct scope *scope = &search->scope;
    const uint64_t keys = catalog_key_count(scope->image->catalog, files);
    uint8_t *wanted = keys > 0 ? allocate(keys, 1, error) : NULL;
    if (wanted == NULL)
        return;
    struct copy_sets copies = {0};
    struct path_classes paths = scope_classes_with_paths(scope);
    const struct fold_request request = {.catalog = scope->image->catalog,
                                         .base = scope->base,
                                         .files = files,
                                         .wanted = memset(wanted, 1, keys),
                                         .classes = &paths,
                                         .job = &search->job,
                                         .file = take_copy,
                                         .unite = unite_copies,
                                         .context = &copies};
    struct fold *fold = fold_new(&request, error);
    struct numbers snapshot_sets = {0};
    struct subtotal total;
    for (size_t index = 0; index < scope->snapshots.count && !failed(error); index++)
        if (fold_range(fold, scope->snapshots.items[index].entries, &total, error))
            numbers_push(&snapshot_sets, total.set, error);
    runs_follow_sets(&search->runs, &copies.sets, &snapshot_sets, describe_copy, &copies, error);
    numbers_free(&snapshot_sets);
    fold_free(fold);
    path_classes_free(&paths);
    interner_free(&copies.paths);
    line_sets_free(&copies.sets);
    free(wanted);
}

gammafs_status gammafs_find_copies(const gammafs_image *image, gammafs_bytes bytes,
                                   const gammafs_run_request *request, gammafs_error *error)
{
    struct history_search search;
    if (!begin_search(&search, image, request, error))
        return end_search(&search, error);
    if (bytes.length == 0) {
        /* An empty file has no content that could lead to it. */
        search.is_wanted = is_empty_file;
        follow_entries(&search, error);
    } else {
        struct file_set *files = find_files(&search, bytes, error);
        if (files != NULL)
            follow_files(&search, files, error);
        file_set_free(files);
    }
    return end_search(&search, error);
}
