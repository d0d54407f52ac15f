/* Runs the search behind a view or a listing, through the result cache. */
#include "pattern_result.h"

#include "caller.h"
#include "result_cache.h"

#include <string.h>

struct search_job {
    struct filesystem *filesystem;
    const struct pattern *pattern;
    uint32_t kind;
    struct caller caller;
};

static bool is_cancelled(void *context)
{
    struct search_job *job = context;
    return caller_is_gone(&job->caller);
}

static bool keep_hits(void *context, const gammafs_hit *hits, size_t count)
{
    return spill_buffer_write(context, hits, count * sizeof *hits);
}

static bool drop_hits(void *context, const gammafs_hit *hits, size_t count)
{
    (void)context;
    (void)hits;
    (void)count;
    return true;
}

static void search(struct search_job *job, struct spill_buffer *output, gammafs_error *error)
{
    const struct pattern *pattern = job->pattern;
    struct magic_query magic;
    if (!magic_query_init(&magic, inode_modes(pattern->search), pattern->name, error))
        return;
    magic.query.under = inode_scope(pattern->search);
    magic.query.max_hits = job->filesystem->options->max_hits;
    magic.query.observer = (gammafs_observer){.cancelled = is_cancelled, .context = job};

    const gammafs_image *image = job->filesystem->image;
    if (job->kind == RESULT_HIT_LIST) {
        error->status = gammafs_search(image, &magic.query, keep_hits, output, NULL, error);
    } else if (job->kind == RESULT_FILE_LIST) {
        error->status = gammafs_search_files(image, &magic.query, keep_hits, output, error);
    } else if (job->kind == MAGIC_VIEW_ERROR) {
        error->status = gammafs_search(image, &magic.query, drop_hits, NULL, NULL, error);
    } else {
        const gammafs_view_options options = magic_view_options(job->kind);
        error->status = gammafs_write_view(image, &magic.query, &options, spill_buffer_write,
                                           output, NULL, error);
    }
}

/* The kernel keeps `.error` for good, so it tells only of what would happen again. */
static bool is_permanent(gammafs_status status)
{
    return status == GAMMAFS_ERROR_PATTERN || status == GAMMAFS_ERROR_ARGUMENT ||
           status == GAMMAFS_ERROR_LIMIT || status == GAMMAFS_ERROR_DAMAGED;
}

static int compute(void *context, struct spill_buffer *output)
{
    struct search_job *job = context;
    gammafs_error error = {0};
    search(job, output, &error);
    /* A snapshot is missing. The view itself exists, so this must not read as ENOENT. */
    if (error.status == GAMMAFS_ERROR_NOT_FOUND)
        error.status = GAMMAFS_ERROR_ARGUMENT;
    preloader_count_search(&job->filesystem->preloader);
    if (job->kind == MAGIC_VIEW_ERROR && is_permanent(error.status)) {
        (void)spill_buffer_write(output, error.message, strlen(error.message));
        (void)spill_buffer_write(output, "\n", 1);
        error.status = GAMMAFS_OK;
    }
    return pattern_result_finish(job->filesystem, output, &error);
}

int pattern_result_finish(struct filesystem *filesystem, struct spill_buffer *output,
                          const gammafs_error *error)
{
    if (output->failure == 0 && error->status != GAMMAFS_OK)
        return filesystem_errno(filesystem, error);
    return filesystem_scratch_errno(filesystem, spill_buffer_finish(output));
}

int pattern_result_get(fuse_req_t request, const struct pattern *pattern, uint32_t kind,
                       const struct spill_buffer **result)
{
    struct search_job job = {
        .filesystem = fuse_req_userdata(request), .pattern = pattern, .kind = kind};
    const struct result_key key = {pattern->search, kind, pattern->name};
    const struct result_producer producer = {compute, is_cancelled, &job};
    caller_watch(&job.caller, request);
    const int failure = result_cache_get(job.filesystem->results, &key, &producer, result);
    caller_unwatch(&job.caller);
    return failure;
}

void pattern_result_release(struct filesystem *filesystem, const struct spill_buffer *result)
{
    result_cache_release(filesystem->results, result);
}

bool pattern_result_peek(struct filesystem *filesystem, const struct pattern *pattern,
                         uint32_t kind, uint64_t *length)
{
    const struct result_key key = {pattern->search, kind, pattern->name};
    return result_cache_peek(filesystem->results, &key, length);
}
