/* gammafs_repair(): writes back what parity mends, then replaces the file or names what is lost. */
#include "container/commit/scrub.h"
#include "pack/compact.h"
#include "support/file.h"

#include <fcntl.h>

/* Verifies the image, which names all that is lost. */
static bool examine(struct packing *packing, bool may_replace, gammafs_repair_result *result,
                    gammafs_error *error)
{
    const gammafs_open_options open_options = {.threads = packing->job.threads};
    gammafs_image *image = NULL;
    if (gammafs_open_descriptor(packing->output.locked, packing->output.name, &open_options, &image,
                                error) != GAMMAFS_OK)
        return false;
    const gammafs_verify_options options = {.observer = packing->job.observer,
                                            .damage = &result->left};
    if (gammafs_verify(image, &options, error) == GAMMAFS_ERROR_DAMAGED &&
        container_version(image->container) < FORMAT_VERSION)
        job_notice(&packing->job, "%s: has no parity to mend it from, since its format is %u",
                   packing->output.name, container_version(image->container));
    /* Damage to replaced parts, or to the parity, costs nothing even if no parity mends it. */
    if (result->left.is_mendable && may_replace) {
        uint64_t image_bytes = 0;
        error_clear(error);
        result->is_rewritten = compact_by_copy(packing, image->container, &image_bytes, error);
        if (result->is_rewritten)
            result->left = (gammafs_damage){0};
    }
    gammafs_close(image);
    return !failed(error);
}

/*
 * For a file that has lost the records at both its ends, and so does not open. It gets the last
 * commit that can be found. Unless that ends the file, a later one may have been lost.
 */
static bool restore_start(struct packing *packing, struct image_file file, struct file_state *state,
                          gammafs_error *error)
{
    struct commit last;
    if (!file_scan_for_commit(file, state, state->file_bytes, &packing->job, &last, error))
        return false;
    if (last.end == 0)
        return true;
    uint8_t start[FIRST_COMMIT_OFFSET];
    file_start_fill(&last, start);
    if (!file_write_at(file.descriptor, file.name, start, sizeof start, 0, error) ||
        !file_sync(file.descriptor, file.name, error))
        return false;
    if (last.end == state->file_bytes)
        return file_state_read(file, state, error);
    return fail(
        error, GAMMAFS_ERROR_DAMAGED,
        "%s: damaged image: it had lost its start and its end, and now opens as the last "
        "whole state in it, which may lack later changes; repair it once more to accept that",
        file.name);
}

static bool repair(struct packing *packing, gammafs_repair_result *result, gammafs_error *error)
{
    const struct image_file file = {packing->output.locked, packing->output.name};
    struct file_state state;
    const bool is_writable = (fcntl(file.descriptor, F_GETFL) & O_ACCMODE) == O_RDWR;
    if (!file_state_read(file, &state, error) ||
        (state.may_have_commits && !state.has_commit && is_writable &&
         !restore_start(packing, file, &state, error)))
        return false;
    /* Whoever may replace the file, but not write it, gets a mended copy, as from any writer. */
    if (state.has_commit && is_writable) {
        struct scrub_report report;
        gammafs_error cause;
        error_clear(&cause);
        const bool is_scrubbed = scrub_repair(file, &packing->job, &report, &cause);
        result->mended_places = report.mendable_places;
        if (is_scrubbed && report.lost_places == 0)
            return true;
        /* A bad sector may refuse a write too, since the kernel first reads the page around it. */
        if (!is_scrubbed && !error_is_damage(&cause))
            return fail_with(error, &cause);
        if (!is_scrubbed)
            return examine(packing, true, result, error) &&
                   (result->is_rewritten || fail_with(error, &cause));
    }
    return examine(packing, state.has_commit, result, error);
}

gammafs_status gammafs_repair(const char *image_path, const gammafs_pack_options *options,
                              gammafs_repair_result *result, gammafs_error *error)
{
    struct packing packing;
    gammafs_repair_result outcome = {0};
    if (packing_begin(&packing, options, error) &&
        output_prepare(&packing.output, OUTPUT_REVISION, image_path, &packing.job, error))
        repair(&packing, &outcome, error);
    packing_end(&packing);
    if (result != NULL)
        *result = outcome;
    return error->status;
}
