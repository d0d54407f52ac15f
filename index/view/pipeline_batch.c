/* Renders the contents of many files on all threads, and then prints the files in order. */
#include "view/pipeline_state.h"

/* Rough work, in bytes of a scan. It only decides how contents are shared out among tasks. */
enum {
    WORK_PER_CONTENT = 256,
    WORK_PER_CANDIDATE = 32,
    WORK_PER_READ = 4096
};

/* Often enough to stop at once, and seldom enough to cost nothing beside the steps. */
enum {
    SKIPS_PER_POLL = 4096
};

/*
 * A scan prunes a piece only once its contents are searched, and until then meets their files in
 * every commit. So it ends a batch that has far more such repeats than contents. These are choices,
 * which leave a batch some dozens of contents where each commit brings one.
 */
enum {
    FREE_REPEATS = 256,
    REPEATS_PER_CONTENT = 8
};

/* Skips the files that cannot have a hit. It stops at the end of the scope. */
static enum flow next_file(struct pipeline *pipeline, struct listed_file *file,
                           gammafs_error *error)
{
    const struct pipeline_list *list = pipeline->request.list;
    if (list != NULL && pipeline->next_listed < list->count) {
        *file = list->files[pipeline->next_listed++];
        return flow_after(!failed(error));
    }
    for (uint64_t step = 1; file_cursor_has_more(&pipeline->cursor) && !failed(error); step++) {
        if (step % SKIPS_PER_POLL == 0 && !job_continues(pipeline->request.job, error))
            return FLOW_FAILED;
        *file = file_cursor_next(&pipeline->cursor, error);
        if (file->key == CONTENT_NONE)
            continue;
        if (file->key >= pipeline->cache.count)
            return flow_after(
                fail_damaged(error, pipeline->image->container, "a file has no content"));
        if (pipeline->cache.entries[file->key].without_hits)
            continue;
        file_cursor_keep(&pipeline->cursor);
        if (scope_admits(pipeline->request.scope, file->entry, error))
            return flow_after(!failed(error));
    }
    return failed(error) ? FLOW_FAILED : FLOW_STOP;
}

/* 0 for a content so large that it takes all threads by itself. */
static uint64_t work_of(const struct pipeline *pipeline, uint64_t key, gammafs_error *error)
{
    const struct plan *plan = pipeline->request.plan;
    const struct group *group = pipeline_group(pipeline, key);
    if (group != NULL) {
        const bool reads = pipeline->request.view->reads_files || plan->regex || plan->word ||
                           plan->by_record || plan->amplicons;
        return WORK_PER_CONTENT +
               (uint64_t)group->count * (reads ? WORK_PER_READ : WORK_PER_CANDIDATE);
    }
    struct content content = {0};
    content_get(pipeline->image->contents, key, &content, error);
    return finder_would_split(pipeline->helpers[0], &content) ? 0 : WORK_PER_CONTENT + content.size;
}

static bool gather_batch(struct pipeline *pipeline, gammafs_error *error)
{
    pipeline->batch.file_count = pipeline->batch.item_count = pipeline->batch.task_count = 0;
    uint64_t work = 0;
    uint64_t task_work = 0;
    const uint64_t task_bytes = pipeline->request.tuning->task_bytes;
    const bool limits_repeats = pipeline->cursor.scanned_pieces != NULL;
    uint64_t repeats = 0;
    struct listed_file file;
    while (pipeline->batch.file_count < MOST_BATCH_FILES &&
           repeats < FREE_REPEATS + REPEATS_PER_CONTENT * pipeline->batch.item_count &&
           (work / task_bytes < pipeline->batch.task_limit ||
            pipeline->batch.task_count < pipeline->request.job->threads) &&
           next_file(pipeline, &file, error) == FLOW_CONTINUE) {
        pipeline->batch.files[pipeline->batch.file_count++] = file;
        struct cache_entry *cached = &pipeline->cache.entries[file.key];
        repeats += limits_repeats && cached->batch_item > 0;
        if (cached->kept != NULL || cached->batch_item > 0)
            continue;
        const uint64_t more_work = work_of(pipeline, file.key, error);
        if (more_work == 0)
            break;
        pipeline->batch.items[pipeline->batch.item_count++] = (struct batch_item){.file = file};
        cached->batch_item = (uint32_t)pipeline->batch.item_count;
        task_work += more_work;
        if (task_work >= task_bytes) {
            pipeline->batch.task_ends[pipeline->batch.task_count++] = pipeline->batch.item_count;
            work += minimum(task_work, task_bytes * MOST_BATCH_TASKS);
            task_work = 0;
        }
    }
    if (task_work > 0)
        pipeline->batch.task_ends[pipeline->batch.task_count++] = pipeline->batch.item_count;
    return !failed(error);
}

static enum flow give_up(struct renderer *renderer, gammafs_error *error)
{
    (void)renderer;
    (void)error;
    return FLOW_STOP;
}

static bool render_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct pipeline *pipeline = context;
    struct renderer *renderer = &pipeline->workers[worker].renderer;
    for (size_t index = task == 0 ? 0 : pipeline->batch.task_ends[task - 1];
         index < pipeline->batch.task_ends[task]; index++) {
        struct batch_item *item = &pipeline->batch.items[index];
        item->worker = worker;
        item->start = renderer->bytes.length;
        if (!pipeline_render(pipeline, renderer, item->file, error))
            return false;
        item->rendered = !renderer->abandoned;
        if (renderer->abandoned)
            renderer->bytes.length = item->start;
        item->length = renderer->bytes.length - item->start;
        item->hits = renderer->hits;
    }
    return true;
}

/* What does not fit is left to pipeline_stream_file(), and the next batch is smaller. */
static bool render_batch(struct pipeline *pipeline, gammafs_error *error)
{
    const struct job *job = pipeline->request.job;
    const struct tuning *tuning = pipeline->request.tuning;
    const size_t most_room = tuning->template_bytes / job->threads;
    for (uint32_t worker = 0; worker < job->threads; worker++) {
        struct renderer *renderer = &pipeline->workers[worker].renderer;
        renderer->bytes.length = 0;
        renderer->room = minimum(most_room, 8 * pipeline->batch.task_limit * tuning->task_bytes);
        renderer->overflow = give_up;
    }
    if (pipeline->batch.item_count < 2)
        return job_continues(job, error);
    if (!job_run(job, pipeline->batch.task_count, render_task, pipeline, error))
        return false;
    uint64_t rendered = 0;
    for (size_t index = 0; index < pipeline->batch.item_count; index++)
        rendered += pipeline->batch.items[index].rendered ? pipeline->batch.items[index].length
                                                          : tuning->template_bytes;
    if (rendered >= tuning->template_bytes / 2)
        pipeline->batch.task_limit = maximum(pipeline->batch.task_limit / 2, FIRST_BATCH_TASKS);
    else if (rendered < tuning->template_bytes / 8)
        pipeline->batch.task_limit = minimum(pipeline->batch.task_limit * 4, MOST_BATCH_TASKS);
    return true;
}

static gammafs_bytes template_of(const struct pipeline *pipeline, const struct batch_item *item)
{
    const uint8_t *bytes = pipeline->workers[item->worker].renderer.bytes.bytes;
    return (gammafs_bytes){item->length == 0 ? NULL : bytes + item->start, item->length};
}

static enum flow print_file(struct pipeline *pipeline, struct listed_file file,
                            gammafs_error *error)
{
    struct cache_entry *cached = &pipeline->cache.entries[file.key];
    const struct cached_template *result = cached->kept;
    if (cached->batch_item > 0 && pipeline->batch.items[cached->batch_item - 1].rendered) {
        const struct batch_item *item = &pipeline->batch.items[cached->batch_item - 1];
        return pipeline_print(pipeline, file, template_of(pipeline, item), item->hits, error);
    }
    if (result == NULL)
        return cached->without_hits ? FLOW_CONTINUE : pipeline_stream_file(pipeline, file, error);
    const enum flow flow = pipeline_print(
        pipeline, file, (gammafs_bytes){result->bytes, result->length}, result->hits, error);
    if (file.entry >= result->last_file)
        template_cache_forget(&pipeline->cache, cached);
    return flow;
}

static bool cache_item(struct pipeline *pipeline, const struct batch_item *item,
                       gammafs_error *error)
{
    struct cache_entry *cached = &pipeline->cache.entries[item->file.key];
    cached->batch_item = 0;
    if (!item->rendered)
        return true;
    cached->without_hits = item->hits == 0;
    const gammafs_entry last_file =
        cached->without_hits ? GAMMAFS_ROOT : pipeline_last_file(pipeline, item->file.key, error);
    if (last_file <= pipeline->batch.files[pipeline->batch.file_count - 1].entry)
        return !failed(error);
    return template_cache_keep(&pipeline->cache, cached, last_file, template_of(pipeline, item),
                               item->hits, error);
}

static enum flow print_batch(struct pipeline *pipeline, gammafs_error *error)
{
    for (size_t index = 0; index < pipeline->batch.file_count; index++) {
        const enum flow flow = print_file(pipeline, pipeline->batch.files[index], error);
        if (flow != FLOW_CONTINUE)
            return flow;
        if (index % 64 == 63 && !job_continues(pipeline->request.job, error))
            return FLOW_FAILED;
    }
    for (size_t index = 0; pipeline_has_more(pipeline) && index < pipeline->batch.item_count;
         index++) {
        if (!cache_item(pipeline, &pipeline->batch.items[index], error))
            return FLOW_FAILED;
    }
    return flow_after(printer_flush(pipeline->request.printer, error));
}

enum flow pipeline_run_batch(struct pipeline *pipeline, gammafs_error *error)
{
    return gather_batch(pipeline, error) && render_batch(pipeline, error)
               ? print_batch(pipeline, error)
               : FLOW_FAILED;
}
