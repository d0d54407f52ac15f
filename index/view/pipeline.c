/* Sets the pipeline up and runs its batches, and renders and prints a single file for them. */
#include "view/pipeline_state.h"

#include "query/scope/distinct_files.h"

#include <stdlib.h>

enum flow pipeline_print(struct pipeline *pipeline, struct listed_file file,
                         gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    if (hits == 0 && fragments.length == 0)
        return FLOW_CONTINUE;
    if (request->list != NULL)
        return flow_after(request->list->take(
            request->list->context, pipeline_content(pipeline, file.key), fragments, hits, error));
    request->printer->hits += hits;
    if (!printer_allows_hits(request->printer, request->printer->hits, error))
        return FLOW_FAILED;
    return request->view->print(request->printer, file.entry, fragments, hits, error);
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

/* A content that the filters refuse everywhere is never searched, so it would hinder pruning. */
static bool rule_out_refused(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    const struct snapshots *snapshots = &request->scope->snapshots;
    struct distinct_files list;
    bool going =
        distinct_files_start(&list, request->scope, request->candidates, request->job, error);
    for (size_t index = 0; going && index < snapshots->count; index++, list.count = 0)
        going = distinct_files_add(&list, &snapshots->items[index], error);
    for (uint64_t key = 0; going && key < pipeline->cache.count; key++)
        pipeline->cache.entries[key].without_hits =
            list.unlisted[pipeline_content(pipeline, key)] != 0;
    distinct_files_free(&list);
    return going;
}

static bool start_cursor(struct pipeline *pipeline, gammafs_error *error)
{
    const struct scope *scope = pipeline->request.scope;
    return file_cursor_start(&pipeline->cursor, pipeline->image->catalog,
                             pipeline->request.candidates, scope->ranges, scope->range_count,
                             error) &&
           (!scope->spans_shared_trees ||
            (file_cursor_prune(&pipeline->cursor, error) &&
             (scope->rule_count == 0 || rule_out_refused(pipeline, error))));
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
    const uint64_t most_files = minimum(request->list != NULL ? request->list->count
                                        : candidates->found   ? candidates->files.count
                                                              : request->scope->entries,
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
           (request->list != NULL || start_cursor(pipeline, error));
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
    while (flow == FLOW_CONTINUE && pipeline_has_more(&pipeline))
        flow = pipeline_run_batch(&pipeline, error);
    pipeline_end(&pipeline);
    return flow != FLOW_FAILED;
}
