/* Sets the pipeline up and runs its batches, and renders and prints a single file for them. */
#include "view/pipeline_state.h"

#include <stdlib.h>

enum flow pipeline_print(struct pipeline *pipeline, gammafs_entry entry, gammafs_bytes fragments,
                         uint64_t hits, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    if (hits == 0 && fragments.length == 0)
        return FLOW_CONTINUE;
    request->printer->hits += hits;
    if (request->max_hits > 0 && request->printer->hits > request->max_hits)
        return flow_after(
            fail(error, GAMMAFS_ERROR_LIMIT, "more than %" PRIu64 " hits", request->max_hits));
    return request->view->print(request->printer, entry, fragments, hits, error);
}

/* A limit of PCRE2 is met in one file, which the message should name. */
static void name_file(const struct pipeline *pipeline, gammafs_entry entry, gammafs_error *error)
{
    struct buffer path = {0};
    gammafs_error named;
    error_clear(&named);
    if (catalog_append_path(pipeline->image->catalog, pipeline->request.scope->base, entry, &path,
                            &named) &&
        append_byte(&path, '\0', &named))
        fail(&named, error->status, "%s: %s", (const char *)path.bytes, error->message);
    *error = named;
    buffer_free(&path);
}

bool pipeline_render(const struct pipeline *pipeline, struct renderer *renderer,
                     struct listed_file file, gammafs_error *error)
{
    struct content content;
    if (!content_get(pipeline->image->contents, pipeline_content(pipeline, file.key), &content,
                     error))
        return false;
    content_decode(&content);
    if (renderer_run(renderer, &content, pipeline_group(pipeline, file.key), error))
        return true;
    if (error->status == GAMMAFS_ERROR_LIMIT && !renderer->abandoned)
        name_file(pipeline, file.entry, error);
    return false;
}

/* A view that goes by snapshot has the files in the order of its snapshots. */
static bool start_files(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    const struct snapshots *snapshots = &request->printer->snapshots;
    const bool by_release = request->view->snapshot_order == SNAPSHOTS_BY_RELEASE;
    pipeline->whole_scope = (struct entry_range){request->scope->first, request->scope->end};
    return file_cursor_start(&pipeline->cursor, pipeline->image->catalog, request->candidates,
                             by_release ? snapshots->ranges : &pipeline->whole_scope,
                             by_release ? snapshots->count : 1, error);
}

static bool pipeline_start(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    const struct candidates *candidates = request->candidates;
    const struct contents *contents = pipeline->image->contents;
    pipeline->cache = (struct template_cache){.contents = contents,
                                              .count = candidates->found ? candidates->group_count
                                                                         : contents_count(contents),
                                              .most_bytes = request->tuning->cache_bytes};
    const uint64_t most_files =
        minimum(candidates->found ? candidates->files.count
                                  : excess(request->scope->end, request->scope->first),
                MOST_BATCH_FILES);
    pipeline->batch.files = allocate(most_files, sizeof *pipeline->batch.files, error);
    pipeline->batch.items = allocate(most_files, sizeof *pipeline->batch.items, error);
    /* The last one streams. */
    pipeline->workers =
        allocate_zeroed(request->job->threads + 1, sizeof *pipeline->workers, error);
    for (uint32_t worker = 0; pipeline->workers != NULL && worker <= request->job->threads;
         worker++) {
        const struct reader reader = {.image = pipeline->image, .job = request->job};
        pipeline->workers[worker].renderer = (struct renderer){.view = request->view,
                                                               .style = request->printer->style,
                                                               .finder = {.image = pipeline->image,
                                                                          .job = request->job,
                                                                          .plan = request->plan,
                                                                          .candidates = candidates,
                                                                          .tuning = request->tuning,
                                                                          .reader = reader},
                                                               .reader = reader,
                                                               .context = pipeline};
        if (worker < request->job->threads)
            pipeline->helpers[worker] = &pipeline->workers[worker].renderer.finder;
    }
    return template_cache_start(&pipeline->cache, error) && pipeline->batch.files != NULL &&
           pipeline->batch.items != NULL && pipeline->workers != NULL &&
           start_files(pipeline, error);
}

static void pipeline_end(struct pipeline *pipeline)
{
    for (uint32_t worker = 0; pipeline->workers != NULL && worker <= pipeline->request.job->threads;
         worker++) {
        pipeline->request.stats->bytes_scanned +=
            pipeline->workers[worker].renderer.finder.bytes_scanned;
        renderer_free(&pipeline->workers[worker].renderer);
    }
    free(pipeline->workers);
    free(pipeline->batch.items);
    free(pipeline->batch.files);
    template_cache_free(&pipeline->cache);
    file_cursor_free(&pipeline->cursor);
}

bool pipeline_run(const struct pipeline_request *request, gammafs_error *error)
{
    struct pipeline pipeline = {
        .request = *request, .image = request->scope->image, .batch.task_limit = FIRST_BATCH_TASKS};
    enum flow flow = flow_after(pipeline_start(&pipeline, error));
    while (flow == FLOW_CONTINUE && file_cursor_has_more(&pipeline.cursor))
        flow = pipeline_run_batch(&pipeline, error);
    pipeline_end(&pipeline);
    return flow != FLOW_FAILED;
}
