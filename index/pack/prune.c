/* `prune`: drops the snapshots that no rule of retention keeps, and leaves their text. */
#include "catalog/cursor.h"
#include "pack/compact.h"
#include "pack/retention.h"
#include "pack/revision.h"

#include <stdlib.h>
#include <sys/stat.h>

/* The selected children of the root, in release order. */
struct candidates {
    const gammafs_image *image;
    struct judged_snapshot *items;
    size_t count;
    size_t capacity;
    bool has_folders;
    gammafs_error error;
};

static bool take_candidate(void *context, gammafs_entry entry)
{
    struct candidates *candidates = context;
    const gammafs_image *image = candidates->image;
    gammafs_error *error = &candidates->error;
    struct judged_snapshot snapshot = {.entry = entry};
    if (gammafs_get_name(image, entry, &snapshot.name, error) != GAMMAFS_OK ||
        gammafs_get_snapshot_info(image, entry, &snapshot.info, error) != GAMMAFS_OK ||
        !reserve(&candidates->items, &candidates->capacity, candidates->count + 1, sizeof snapshot,
                 error))
        return false;
    candidates->items[candidates->count++] = snapshot;
    candidates->has_folders |= S_ISDIR(catalog_mode(image->catalog, entry, error));
    return !failed(error);
}

/*
 * A README or a symlink `current` beside the nights is no night. If the rules counted it, it could
 * be the one snapshot that they keep. A file that `add` has stored has a cost, and is a snapshot.
 */
static bool spare_bystanders(struct candidates *candidates, const struct job *job,
                             gammafs_error *error)
{
    bool has_told = false;
    for (size_t index = 0; index < candidates->count && !failed(error); index++) {
        struct judged_snapshot *snapshot = &candidates->items[index];
        const uint32_t mode = catalog_mode(candidates->image->catalog, snapshot->entry, error);
        const bool is_stray_file =
            S_ISREG(mode) && candidates->has_folders && snapshot->info.cost_bytes == 0;
        snapshot->is_spared = is_stray_file || !(S_ISDIR(mode) || S_ISREG(mode));
        if (is_stray_file && !has_told)
            job_advise(job,
                       "files beside the folders, such as %.*s, count as no snapshots and are "
                       "kept; to prune them, select them alone with --snapshots",
                       (int)snapshot->name.length, (const char *)snapshot->name.bytes);
        has_told |= is_stray_file;
    }
    return !failed(error);
}

/*
 * Only `add` and git give a snapshot a time of its own. Nights from `pack` or from release 2.0 have
 * the mtime of their folder, which may not change for months, so the rules take them for one night.
 */
static bool notice_equal_mtimes(const struct candidates *candidates, const struct job *job,
                                gammafs_error *error)
{
    for (size_t index = 1; index < candidates->count; index++) {
        const struct judged_snapshot *one = &candidates->items[index - 1];
        const struct judged_snapshot *next = one + 1;
        struct cursor cursor;
        if (one->is_kept || one->info.cost_bytes != 0 || one->info.time != next->info.time)
            continue;
        if (cursor_open(&cursor, candidates->image->catalog, one->entry, error) &&
            cursor_commit(&cursor, error).bytes == NULL && !failed(error))
            job_notice(job,
                       "%.*s and %.*s count as equally old, since they have one mtime and no time "
                       "from `add`; prune such snapshots by --keep-last, or leave them out with "
                       "--snapshots",
                       (int)one->name.length, (const char *)one->name.bytes, (int)next->name.length,
                       (const char *)next->name.bytes);
        break;
    }
    return !failed(error);
}

/* Shows the caller each verdict, and lists the entries to drop. */
static bool judge(const gammafs_image *image, const gammafs_prune_request *request,
                  const struct job *job, struct numbers *dropped, gammafs_error *error)
{
    struct candidates candidates = {.image = image};
    if (gammafs_select_snapshots(image, GAMMAFS_ROOT, request->selection, take_candidate,
                                 &candidates, error) != GAMMAFS_OK &&
        failed(&candidates.error))
        *error = candidates.error;
    bool going =
        !failed(error) && spare_bystanders(&candidates, job, error) &&
        retention_apply(&request->keep, candidates.items, candidates.count, error) &&
        retention_notice_lost_series(candidates.items, candidates.count, job, error) &&
        (!retention_has_periods(&request->keep) || notice_equal_mtimes(&candidates, job, error));
    for (size_t index = 0; going && index < candidates.count; index++) {
        const struct judged_snapshot *snapshot = &candidates.items[index];
        going = (snapshot->is_kept || numbers_push(dropped, snapshot->entry, error)) &&
                (request->visit == NULL ||
                 request->visit(request->context, snapshot->name, snapshot->info.time,
                                snapshot->is_kept) ||
                 fail_cancelled(error));
    }
    free(candidates.items);
    return going;
}

/* A dry run takes no lock, so it needs no right to write. */
static gammafs_status only_judge(const char *image_path, const gammafs_prune_request *request,
                                 const gammafs_pack_options *options, gammafs_pack_result *result,
                                 gammafs_error *error)
{
    struct revision revision = {0};
    if (packing_begin(&revision.packing, options, error) &&
        gammafs_open(image_path, NULL, &revision.image, error) == GAMMAFS_OK &&
        judge(revision.image, request, &revision.packing.job, &revision.dropped, error))
        revision_abandon(&revision, options, result);
    return revision_end(&revision, error);
}

gammafs_status gammafs_prune(const char *image_path, const gammafs_prune_request *request,
                             const gammafs_pack_options *options, gammafs_pack_result *result,
                             gammafs_error *error)
{
    error_clear(error);
    if (!retention_check(&request->keep, error))
        return error->status;
    if (request->dry_run)
        return only_judge(image_path, request, options, result, error);
    struct revision revision;
    if (!revision_begin(&revision, image_path, options, error) ||
        !judge(revision.image, request, &revision.packing.job, &revision.dropped, error))
        return revision_end(&revision, error);
    if (revision.dropped.count > 0)
        revision_commit(&revision, result, error);
    else
        revision_abandon(&revision, options, result);
    if (revision_end(&revision, error) == GAMMAFS_OK)
        compact_if_due(image_path, options, result);
    return error->status;
}
