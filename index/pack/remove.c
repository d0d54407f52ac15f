/*
 * `remove`: rebuilds an image without some of its entries. People remove secrets, so it also names
 * each place where the removed bytes may live on: a copy, another link of the image, or a mount.
 */
#include "catalog/files.h"
#include "catalog/snapshots.h"
#include "pack/revision.h"

#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* ---- What to remove ---- */

static bool resolve_paths(struct revision *revision, const gammafs_removal *removal,
                          gammafs_error *error)
{
    for (size_t index = 0; index < removal->path_count; index++) {
        const char *path = removal->paths[index];
        gammafs_entry entry = 0;
        if (gammafs_resolve(revision->image, path, &entry, error) != GAMMAFS_OK)
            return false;
        if (entry == GAMMAFS_ROOT)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "'%s' is the root, which cannot be removed",
                        path);
        if (!numbers_push(&revision->dropped, entry, error))
            return false;
    }
    return true;
}

struct glob_search {
    struct revision *revision;
    struct snapshots snapshots; /* in release order */
    gammafs_error error;
};

/* A glob applies inside the snapshots, so it takes a snapshot itself only if that is no folder. */
static bool take_run(void *context, const gammafs_run *run)
{
    struct glob_search *search = context;
    const bool is_snapshot = strcmp(run->path, ".") == 0;
    bool has_begun = false;
    for (size_t index = 0; index < search->snapshots.count && !failed(&search->error); index++) {
        const gammafs_entry snapshot = search->snapshots.items[index].entries.first;
        struct cursor cursor;
        has_begun |= snapshot == run->first;
        if (has_begun &&
            cursor_open(&cursor, search->revision->image->catalog, snapshot, &search->error) &&
            (is_snapshot ? !cursor.is_directory
                         : cursor_follow(&cursor, run->path, &search->error)))
            numbers_push(&search->revision->dropped, cursor.entry, &search->error);
        if (snapshot == run->last)
            break;
    }
    return !failed(&search->error);
}

static bool match_globs(struct revision *revision, const gammafs_removal *removal,
                        gammafs_error *error)
{
    const gammafs_image *image = revision->image;
    struct glob_search search = {.revision = revision};
    const gammafs_run_request request = {
        .observer = revision->packing.job.observer, .visit = take_run, .context = &search};
    if (removal->glob_count > 0 &&
        snapshots_list(image->catalog, GAMMAFS_ROOT, &search.snapshots, error))
        snapshots_sort_by_release(&search.snapshots, error);
    for (size_t index = 0; index < removal->glob_count && !failed(error); index++) {
        const size_t before = revision->dropped.count;
        if (gammafs_find_names(image, removal->globs[index], &request, error) == GAMMAFS_OK &&
            revision->dropped.count == before)
            fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: nothing inside a snapshot matches '%s'",
                 container_name(image->container), removal->globs[index]);
    }
    if (failed(&search.error))
        *error = search.error;
    snapshots_free(&search.snapshots);
    return !failed(error);
}

/* Who finds no secret to remove would take the file for clean, though a pruned night had it. */
static bool choose_entries(struct revision *revision, const gammafs_removal *removal,
                           gammafs_error *error)
{
    if (resolve_paths(revision, removal, error) && match_globs(revision, removal, error))
        return true;
    if (error->status == GAMMAFS_ERROR_NOT_FOUND && catalog_has_dropped(revision->image->catalog))
        job_notice(&revision->packing.job,
                   "%s: the bytes of snapshots that were pruned are still in the file; `gammafs "
                   "compact` erases them",
                   container_name(revision->image->container));
    return false;
}

/* ---- Copies that stay ---- */

struct copy_search {
    const struct catalog *catalog;
    struct entry_range *removed; /* they ascend, and none lies inside another */
    size_t removed_count;
    bool *is_removed; /* for each content */
};

/* Marks the contents of a removed range. */
static bool mark_contents(struct copy_search *search, const struct entry_range *range,
                          gammafs_error *error)
{
    const uint64_t content_count = catalog_key_count(search->catalog, NULL);
    struct file_walk *walk = file_walk_new(search->catalog, NULL, range, 1, error);
    while (!failed(error) && file_walk_has_more(walk)) {
        const uint64_t content = file_walk_next(walk, error).key;
        if (content < content_count)
            search->is_removed[content] = true;
    }
    file_walk_free(walk);
    return !failed(error);
}

/* A whole night shares most of its files with the others, as its owner knows. */
static bool list_removed(struct copy_search *search, const struct numbers *dropped, bool *has_marks,
                         gammafs_error *error)
{
    gammafs_entry end = 0;
    for (size_t index = 0; index < dropped->count; index++) {
        struct cursor cursor;
        if (dropped->values[index] < end)
            continue;
        if (!cursor_open(&cursor, search->catalog, dropped->values[index], error))
            return false;
        end = cursor.end;
        struct entry_range *range = &search->removed[search->removed_count++];
        *range = (struct entry_range){cursor.entry, end};
        if (cursor.depth == 1 && cursor.is_directory)
            continue;
        *has_marks = true;
        if (!mark_contents(search, range, error))
            return false;
    }
    return true;
}

/* The first file that stays and has a marked content, or GAMMAFS_ROOT. The caller checks `error`.
 */
static gammafs_entry find_copy(const struct copy_search *search, gammafs_error *error)
{
    const uint64_t content_count = catalog_key_count(search->catalog, NULL);
    const struct entry_range all = {GAMMAFS_ROOT, catalog_entry_count(search->catalog)};
    struct file_walk *walk = file_walk_new(search->catalog, NULL, &all, 1, error);
    gammafs_entry copy = GAMMAFS_ROOT;
    size_t next = 0;
    if (walk != NULL)
        file_walk_prune(walk, error);
    while (copy == GAMMAFS_ROOT && !failed(error) && file_walk_has_more(walk)) {
        const struct listed_file file = file_walk_next(walk, error);
        if (file.key >= content_count || !search->is_removed[file.key])
            continue;
        file_walk_keep(walk);
        while (next < search->removed_count && search->removed[next].end <= file.entry)
            next++;
        if (next == search->removed_count || file.entry < search->removed[next].first)
            copy = file.entry;
    }
    file_walk_free(walk);
    return copy;
}

/* `*path` stays NULL if no removed file has a copy. Otherwise the caller frees it. */
static bool name_a_copy(struct revision *revision, char **path, gammafs_error *error)
{
    const gammafs_image *image = revision->image;
    struct numbers *dropped = &revision->dropped;
    struct copy_search search = {
        .catalog = image->catalog,
        .removed = allocate(dropped->count, sizeof *search.removed, error),
        .is_removed = allocate_zeroed(contents_count(image->contents), sizeof(bool), error)};
    bool has_marks = false;
    if (search.removed != NULL && search.is_removed != NULL &&
        numbers_sort(dropped->values, dropped->count, error) &&
        list_removed(&search, dropped, &has_marks, error) && has_marks) {
        const gammafs_entry copy = find_copy(&search, error);
        if (copy != GAMMAFS_ROOT && !failed(error))
            gammafs_get_path(image, GAMMAFS_ROOT, copy, path, error);
    }
    free(search.removed);
    free(search.is_removed);
    return !failed(error);
}

/* ---- The old file, which lives on while it has a name or is open ---- */

static void notice_mounts(const struct image_output *output, const struct job *job)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (table == NULL) {
        job_notice(job, "%s: a mount of it may still serve what was removed, until it is unmounted",
                   output->name);
        return;
    }
    /* Room for two paths, in which the kernel may write each byte as four, and for the options. */
    char line[9 * PATH_MAX];
    struct mntent mount;
    while (getmntent_r(table, &mount, line, sizeof line) != NULL)
        if (strcmp(mount.mnt_type, "fuse.gammafs") == 0 &&
            strcmp(mount.mnt_fsname, output->path) == 0)
            job_notice(job,
                       "%s: the mount at %s may still serve what was removed, until it is "
                       "unmounted; under -o follow, only through files that are open",
                       output->name, mount.mnt_dir);
    endmntent(table);
}

/* The lock is still held on the old file, which has just lost its name. */
static void notice_old_file(const struct image_output *output, const struct job *job)
{
    struct stat status;
    if (fstat(output->locked, &status) == 0 && status.st_nlink > 0)
        job_notice(job, "%s: another hard link keeps the old image, with what was removed",
                   output->name);
    notice_mounts(output, job);
}

gammafs_status gammafs_remove_matching(const char *image_path, const gammafs_removal *removal,
                                       const gammafs_pack_options *options,
                                       gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    const struct job *job = &revision.packing.job;
    char *copy = NULL;
    if (revision_begin(&revision, image_path, options, error) &&
        (removal->path_count > 0 || removal->glob_count > 0 ||
         fail(error, GAMMAFS_ERROR_ARGUMENT, "no path to remove")) &&
        choose_entries(&revision, removal, error) && name_a_copy(&revision, &copy, error) &&
        revision_rebuild(&revision, result, error)) {
        if (copy != NULL)
            job_notice(job, "%s stays, and has the same bytes as a file that was removed", copy);
        notice_old_file(&revision.packing.output, job);
    }
    free(copy);
    return revision_end(&revision, error);
}

gammafs_status gammafs_remove(const char *image_path, const char *const *paths, size_t path_count,
                              const gammafs_pack_options *options, gammafs_pack_result *result,
                              gammafs_error *error)
{
    const gammafs_removal removal = {.paths = paths, .path_count = path_count};
    return gammafs_remove_matching(image_path, &removal, options, result, error);
}
